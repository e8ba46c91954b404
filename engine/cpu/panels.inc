// How the product kernels cut a matrix into panels of columns. Included after "vectors.inc".

/// The widest block of sums that, six rows high, leaves registers for the operands.
constexpr int kMaxVectors = HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_SCALAR ? 2 : 4;
/// A narrow block needs more rows to hide the latency of a multiply-add.
template <int kVectors>
constexpr int kBlockRows = 2 * kVectors <= kMaxVectors ? 8 : 6;
/// Half of a first-level cache, for the operand that is read again and again.
[[maybe_unused]] constexpr std::int64_t kPanelBytes = 16384;

/// Calls body.operator()<vectors>(column) for each panel of `columns`, a multiple of the vector length.
template <class T, int kVectors = kMaxVectors, class Body>
HWY_INLINE void for_each_panel(std::int64_t columns, const Body& body, std::int64_t column = 0) {
  for (; column + kVectors * kLanes<T> <= columns; column += kVectors * kLanes<T>)
    body.template operator()<kVectors>(column);
  if constexpr (kVectors > 1) for_each_panel<T, kVectors - 1>(columns, body, column);
}
