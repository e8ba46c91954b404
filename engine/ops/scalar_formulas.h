#pragma once

// The element-wise formulas on single numbers, for kernels.

#include <lode/engine/math.h>

#include <type_traits>

#include "engine/formula.h"

#define LODE_FORMULA LODE_HOST_DEVICE inline

namespace lode::scalar {

using math::detail::same_bits;

// Signed overflow is undefined, so integers do their arithmetic unsigned.
template <class T>
LODE_FORMULA auto wrapping(T x) {
  if constexpr (std::is_integral_v<T>) {
    return static_cast<std::make_unsigned_t<T>>(x);
  } else {
    return x;
  }
}

// clang-format off
template <class T> LODE_FORMULA T like(T /*type*/, double number) { return static_cast<T>(number); }
template <class T> LODE_FORMULA T pick(bool mask, T a, T b) { return mask ? a : b; }
template <class T> LODE_FORMULA bool is_less(T a, T b) { return a < b; }
template <class T> LODE_FORMULA bool is_equal(T a, T b) { return a == b; }
template <class T> LODE_FORMULA T plus(T a, T b) { return static_cast<T>(wrapping(a) + wrapping(b)); }
template <class T> LODE_FORMULA T minus(T a, T b) { return static_cast<T>(wrapping(a) - wrapping(b)); }
template <class T> LODE_FORMULA T times(T a, T b) { return static_cast<T>(wrapping(a) * wrapping(b)); }
template <class T> LODE_FORMULA T magnitude(T x) { return x > 0 ? x : minus(T{0}, x); }
LODE_FORMULA float root(float x) { return ::sqrtf(x); }
LODE_FORMULA float round_down(float x) { return ::floorf(x); }
LODE_FORMULA float power_of_two(float whole) { return same_bits<float>(static_cast<unsigned>(whole + 127) << 23U); }
LODE_FORMULA float exponent_of(float x) { return static_cast<float>(same_bits<unsigned>(x) >> 23U) - 127; }
LODE_FORMULA float mantissa_of(float x) { return same_bits<float>((same_bits<unsigned>(x) & 0x7fffffU) | 0x3f800000U); }
// The formulas' own series suit floats; these overloads take their place for doubles.
LODE_FORMULA double root(double x) { return ::sqrt(x); }
LODE_FORMULA double exponential(double x) { return math::exp(x); }
LODE_FORMULA double logarithm(double x) { return math::log(x); }
// clang-format on

#include "ops/formulas.inc"

}  // namespace lode::scalar
