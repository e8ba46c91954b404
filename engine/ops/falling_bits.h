#pragma once

#include <lode/engine/host_device.h>
#include <lode/engine/math.h>

#include <cmath>
#include <cstdint>
#include <type_traits>

namespace lode {

/// An unsigned number of the same size that rises as the value falls. NaN comes first, and the two zeros are
/// equal.
template <class T>
LODE_HOST_DEVICE auto falling_bits(T value) {
  using Bits = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
  if (std::isnan(value)) return Bits{0};
  const auto bits = math::detail::same_bits<Bits>(value + T{0});  // The sum turns -0 into 0.
  // The bits of a positive number rise with it, and those of a negative one fall.
  return value < 0 ? bits : bits ^ (~Bits{0} >> 1U);
}

}  // namespace lode
