#pragma once

#include <lode/engine/device.h>

#include <cstdint>
#include <string_view>

namespace lode {

/// What a GPU rounds the factors of products and convolutions to, so that it can use its tensor cores. Sums
/// are taken in float32 and tensors stay so, but in bf16 cuDNN rounds each result of a dense convolution
/// once. Runs repeat in each precision. The CPU always computes in float32.
enum class Precision : std::uint8_t {
  float32,  // 23 fraction bits.
  tf32,     // 10.
  bf16,     // 7.
};
std::string_view name_of(Precision precision);

/// For all threads. It is float32 at first.
Precision precision();
void set_precision(Precision precision);

/// Throws an Error that says why, unless this build can compute in the precision on the device.
void require_available(Device device, Precision precision);

/// The same setting, as a switch between tf32 and float32.
bool tf32_allowed();
void set_tf32_allowed(bool allowed);

}  // namespace lode
