#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

namespace lode {

/// The value of a 16-bit float: a sign, 5 bits of exponent and 10 of fraction.
inline float half_to_float(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 31;
  const int fraction = bits & 1023;
  if (exponent == 31 && fraction != 0) return std::numeric_limits<float>::quiet_NaN();
  const float size = exponent == 31
                         ? std::numeric_limits<float>::infinity()
                         : std::ldexp(static_cast<float>(exponent > 0 ? 1024 + fraction : fraction),
                                      std::max(exponent, 1) - 25);
  return bits >> 15 == 0 ? size : -size;
}

/// A bfloat16 is the upper half of a float.
inline float bfloat16_to_float(std::uint16_t bits) {
  return std::bit_cast<float>(std::uint32_t{bits} << 16);
}

}  // namespace lode
