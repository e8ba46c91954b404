#pragma once

#include <lode/engine/host_device.h>

#include <bit>
#include <cstdint>

namespace lode {

/// A positive number that a kernel divides by for each element. A GPU has no instruction for that, and takes
/// about a hundred for 64 bits. Below 2^31 a product with the reciprocal and a shift give the same quotient
/// (Granlund and Montgomery, 1994).
class Divisor {
 public:
  Divisor() = default;
  explicit Divisor(std::int64_t value) : value_(value) {
    if (value > kLargest) {
      shift_ = 31;
    } else if (value > 1) {
      const auto number = static_cast<std::uint64_t>(value);
      shift_ = static_cast<std::uint32_t>(std::bit_width(number - 1));
      reciprocal_ = static_cast<std::uint32_t>((((std::uint64_t{1} << shift_) - number) << 32U) / number + 1);
    }
  }

  LODE_HOST_DEVICE std::int64_t value() const { return value_; }
  /// For a number that is not negative.
  LODE_HOST_DEVICE std::int64_t quotient(std::int64_t number) const {
    if (number > kLargest) return number / value_;
    const auto narrow = static_cast<std::uint32_t>(number);
    return (static_cast<std::uint32_t>((std::uint64_t{narrow} * reciprocal_) >> 32U) + narrow) >> shift_;
  }

 private:
  static constexpr std::int64_t kLargest = INT32_MAX;

  std::int64_t value_ = 1;
  std::uint32_t reciprocal_ = 0;  // 2^(32 + shift) / value, rounded up, without its leading one.
  std::uint32_t shift_ = 0;
};

}  // namespace lode
