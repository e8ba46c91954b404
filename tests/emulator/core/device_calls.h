#pragma once

// What the shadow headers call.

#include <cuda_runtime_api.h>

#include <cstddef>
#include <cstdint>
#include <memory>

namespace lode::emulator {

inline constexpr int kLanes = 32;

/// A kernel with a copy of its arguments.
struct KernelCall {
  const char* name;
  void (*run)(const void* arguments);
  std::shared_ptr<const void> arguments;
  std::size_t bytes;
};

cudaError_t launch(const cudaLaunchConfig_t& config, KernelCall call);

/// Waits for the whole block. All threads must come from the same line.
void barrier(int line);

/// Waits for the whole warp. The last lane to arrive calls `combine` with what each lane offered.
using Combine = void (*)(void* const* offers);
void meet_warp(unsigned mask, void* offer, Combine combine);

/// This thread's asynchronous copies to shared memory. They are committed in groups, and `finish_copies`
/// waits until only the latest few groups are under way.
void begin_copy(void* target, const void* source, std::size_t bytes);
void commit_copies();
void finish_copies(std::size_t groups_left);

/// Ends the kernel with a fault.
[[noreturn]] void trap(const char* message);

cudaError_t sort_pairs(void* scratch, std::size_t& scratch_bytes, const std::int64_t* keys,
                       std::int64_t* sorted_keys, const std::int32_t* values, std::int32_t* sorted_values,
                       int count, int begin_bit, int end_bit, cudaStream_t stream);
cudaError_t inclusive_sum(void* scratch, std::size_t& scratch_bytes, const std::int32_t* values,
                          std::int32_t* sums, int count, cudaStream_t stream);

/// The nearest number with 10 fraction bits, ties away from zero.
inline float round_to_tf32(float x) {
  return x != x ? x : __builtin_bit_cast(float, (__builtin_bit_cast(std::uint32_t, x) + 0x1000U) & ~0x1fffU);
}

/// A bf16 number is the upper half of a float's bits.
inline float bf16_value(std::uint16_t bits) {
  return __builtin_bit_cast(float, std::uint32_t{bits} << 16U);
}

}  // namespace lode::emulator

// NOLINTBEGIN(readability-identifier-naming): CUDA's names.
extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;
// NOLINTEND(readability-identifier-naming)
