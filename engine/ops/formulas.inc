// The element-wise formulas, written once. V is a number in "scalar_formulas.h" and a vector of floats in
// "cpu/map.cpp". Each defines LODE_FORMULA and these primitives before it includes this file:
//
//   like(v, number)  pick(mask, a, b)  is_less(a, b)  is_equal(a, b)  plus  minus  times  magnitude  root
//   round_down(v)  power_of_two(whole)  exponent_of(v)  mantissa_of(v)
//
// Each is exact or correctly rounded, so every device and vector width gives the same bits.

template <class V>
LODE_FORMULA V lesser(V a, V b) {
  return pick(is_equal(b, b), pick(is_less(b, a), b, a), b);
}

template <class V>
LODE_FORMULA V greater(V a, V b) {
  return pick(is_equal(b, b), pick(is_less(a, b), b, a), b);
}

// ln 2 in two parts. The first has few bits, so its product with an exponent is exact.
constexpr double kLn2Head = 355.0 / 512;
constexpr double kLn2Tail = 0.693147180559945309 - kLn2Head;

/// e^x = 2^whole * e^rest with |rest| <= ln(2)/2, where eight terms of the series are enough for a float.
template <class V>
LODE_FORMULA V exponential(V x) {
  const V bounded = pick(is_less(x, like(x, 90)), greater(x, like(x, -110)), like(x, 90));
  const V whole = round_down(bounded * like(x, 1.4426950408889634) + like(x, 0.5));
  const V rest = (bounded - whole * like(x, kLn2Head)) - whole * like(x, kLn2Tail);
  V series = like(x, 1.0 / 720) + rest * like(x, 1.0 / 5040);
  series = like(x, 1.0 / 120) + rest * series;
  series = like(x, 1.0 / 24) + rest * series;
  series = like(x, 1.0 / 6) + rest * series;
  series = like(x, 1.0 / 2) + rest * series;
  series = like(x, 1) + (rest + rest * rest * series);
  const V half = round_down(whole * like(x, 0.5));  // Two factors reach infinity and the subnormals.
  return pick(is_equal(x, x), series * power_of_two(half) * power_of_two(whole - half), x);
}

/// ln x = exponent * ln 2 + 2 atanh((m - 1) / (m + 1)), with the mantissa m in [0.71, 1.41].
template <class V>
LODE_FORMULA V logarithm(V x) {
  const V one = like(x, 1);
  const auto is_tiny = is_less(x, like(x, 0x1p-120));
  const V normal = pick(is_tiny, x * like(x, 0x1p30), x);
  const auto is_high = is_less(like(x, 1.4142135623730951), mantissa_of(normal));
  const V m = mantissa_of(normal) * pick(is_high, like(x, 0.5), one);
  const V exponent =
      exponent_of(normal) + pick(is_high, one, like(x, 0)) - pick(is_tiny, like(x, 30), like(x, 0));
  const V t = (m - one) / (m + one);
  const V s = t * t;
  const V series =
      s * (like(x, 2.0 / 3) + s * (like(x, 2.0 / 5) + s * (like(x, 2.0 / 7) + s * like(x, 2.0 / 9))));
  const V value = exponent * like(x, kLn2Head) + ((t + t) + (t * series + exponent * like(x, kLn2Tail)));
  const V at_or_below_zero = pick(is_equal(x, like(x, 0)), like(x, -HUGE_VAL), like(x, NAN));
  return pick(is_less(like(x, 0), x), pick(is_equal(x, like(x, HUGE_VAL)), x, value), at_or_below_zero);
}

/// ln(1 + u). The ratio undoes the rounding of 1 + u.
template <class V>
LODE_FORMULA V logarithm_of_one_plus(V u) {
  const V one = like(u, 1);
  const V sum = one + u;
  return pick(is_equal(sum, one), u, logarithm(sum) * (u / (sum - one)));
}

template <class V>
LODE_FORMULA V evaluate_basic(Formula formula, V a, V b, V c) {
  const V zero = like(a, 0);
  switch (formula) {
    case Formula::add:
      return plus(a, b);
    case Formula::subtract:
      return minus(a, b);
    case Formula::multiply:
      return times(a, b);
    case Formula::absolute:
      return magnitude(a);
    case Formula::minimum:
      return lesser(a, b);
    case Formula::maximum:
      return greater(a, b);
    case Formula::less:
      return pick(is_less(a, b), like(a, 1), zero);
    case Formula::equal:
      return pick(is_equal(a, b), like(a, 1), zero);
    case Formula::where:
      return pick(is_equal(a, zero), c, b);
    case Formula::pass_if_less:
      return pick(is_less(a, b), c, zero);
    case Formula::pass_unless_less:
      return pick(is_less(a, b), zero, c);
    case Formula::times_sign:
      return pick(is_less(zero, a), b, pick(is_less(a, zero), minus(zero, b), zero));
    default:
      return a;
  }
}

template <class V>
LODE_FORMULA V evaluate_real(Formula formula, V a, V b, V c) {
  switch (formula) {
    case Formula::divide:
      return a / b;
    case Formula::sqrt:
      return root(a);
    case Formula::exp:
      return exponential(a);
    case Formula::log:
      return logarithm(a);
    case Formula::sigmoid:
      return like(a, 1) / (like(a, 1) + exponential(like(a, 0) - a));
    case Formula::softplus:
      return greater(a, like(a, 0)) + logarithm_of_one_plus(exponential(like(a, 0) - magnitude(a)));
    default:
      return evaluate_basic(formula, a, b, c);
  }
}
