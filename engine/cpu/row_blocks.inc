// Multiplies the pairs of one tap a block of rows at a time, so that each weight is loaded once for all of
// them. Included after "pairs.inc" and "panels.inc".

template <class T>
class RowBlocks {
 public:
  /// Calls body.operator()<vectors>(column) for each panel that the weights are packed in.
  template <class Body>
  HWY_INLINE static void for_each_weight_panel(std::int64_t columns, const Body& body) {
    for_each_panel<T>(columns, body);
  }

  /// sums[pair] += inputs[pair] times a panel [depth, kVectors]. The lists must go on with harmless rows for
  /// half a block past `count`.
  template <int kVectors>
  static void multiply(ListedRows<const T> inputs, const T* panel, std::int64_t depth, ListedRows<T> sums,
                       std::int64_t count) {
    constexpr std::int64_t kWidth = kVectors * kLanes<T>;
    constexpr std::int64_t kDepth = kPanelBytes / (kWidth * sizeof(T));
    for (std::int64_t k = 0; k < depth; k += kDepth)
      multiply_part<kVectors>(inputs.from(k), panel + k * kWidth, std::min(kDepth, depth - k), sums, count);
  }

 private:
  template <int kVectors>
  HWY_NOINLINE static void multiply_part(ListedRows<const T> inputs, const T* panel, std::int64_t depth,
                                         ListedRows<T> sums, std::int64_t count) {
    constexpr int kRows = kBlockRows<kVectors>;
    std::int64_t pair = 0;
    for (; pair + kRows / 2 < count; pair += kRows)
      multiply_block<kRows, kVectors>(inputs, panel, depth, sums, pair);
    if (pair < count) multiply_block<kRows / 2, kVectors>(inputs, panel, depth, sums, pair);
  }

  template <int kRows, int kVectors>
  HWY_INLINE static void multiply_block(ListedRows<const T> inputs, const T* panel, std::int64_t depth,
                                        ListedRows<T> sums, std::int64_t pair) {
    const Tag<T> d;
    const T* rows[kRows];
    hn::Vec<Tag<T>> totals[kRows][kVectors];
#pragma GCC unroll 8
    for (int i = 0; i < kRows; ++i) {
      rows[i] = inputs[pair + i];
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) totals[i][v] = hn::Load(d, sums[pair + i] + v * kLanes<T>);
    }
#pragma GCC unroll 2
    for (std::int64_t k = 0; k < depth; ++k) {
      hn::Vec<Tag<T>> weights[kVectors];
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) weights[v] = hn::Load(d, panel + (k * kVectors + v) * kLanes<T>);
#pragma GCC unroll 8
      for (int i = 0; i < kRows; ++i) {
        const auto input = hn::Set(d, rows[i][k]);
#pragma GCC unroll 4
        for (int v = 0; v < kVectors; ++v) totals[i][v] = fused(input, weights[v], totals[i][v]);
      }
    }
#pragma GCC unroll 8
    for (int i = 0; i < kRows; ++i) {
      T* const row = sums[pair + i];
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) hn::Store(totals[i][v], d, row + v * kLanes<T>);
    }
  }
};
