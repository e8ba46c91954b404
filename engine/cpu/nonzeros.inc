// After a ReLU about half of the inputs are zero, and adding their products changes no sum. This multiplies
// one row at a time and passes over its zeros. Each weight is then loaded for a single multiply-add, so that
// it pays only with enough zeros. Included after "pairs.inc", "panels.inc" and "zeros.inc".
//
// The masks are [word][row], where a word has one bit for each of kDepth channels.

class Nonzeros {
 public:
  static constexpr int kVectors = 8;  // Enough sums to hide the latency of a multiply-add.
  static constexpr std::int64_t kWidth = kVectors * kLanes<float>;

  static bool pays(const Tensor& x, std::int64_t columns) {
    return columns % kWidth == 0 && has_enough_zeros(x);
  }

  explicit Nonzeros(const Tensor& x)
      : rows_(x.count() / x.size(-1)),
        masks_(Tensor::empty({divide_up(x.size(-1), kDepth), rows_}, DType::int64)) {
    const std::int64_t channels = x.size(-1);
    const float* const values = x.data<float>();
    std::int64_t* const masks = masks_.data<std::int64_t>();
    parallel_ranges(rows_, 1024, [&](std::int64_t begin, std::int64_t end) HWY_ATTR {
      for (std::int64_t row = begin; row < end; ++row) {
        for (std::int64_t k = 0; k < channels; k += kDepth)
          masks[k / kDepth * rows_ + row] = static_cast<std::int64_t>(
              nonzero_bits(values + row * channels + k, std::min(kDepth, channels - k)));
      }
    });
  }

  template <class Body>
  HWY_INLINE static void for_each_weight_panel(std::int64_t columns, const Body& body) {
    for (std::int64_t column = 0; column < columns; column += kWidth)
      body.template operator()<kVectors>(column);
  }

  /// As RowBlocks::multiply.
  template <int /*kVectors*/>
  void multiply(ListedRows<const float> inputs, const float* panel, std::int64_t depth,
                ListedRows<float> sums, std::int64_t count) const {
    const std::int64_t* masks = masks_.data<std::int64_t>();
    for (std::int64_t k = 0; k < depth; k += kDepth, masks += rows_)
      multiply_part(inputs.from(k), masks, panel + k * kWidth, sums, count);
  }

 private:
  static constexpr std::int64_t kDepth = std::min<std::int64_t>(kPanelBytes / (kWidth * sizeof(float)), 64);

  HWY_NOINLINE static void multiply_part(ListedRows<const float> inputs, const std::int64_t* masks,
                                         const float* panel, ListedRows<float> sums, std::int64_t count) {
    const Tag<float> d;
    // The end of a row is mispredicted, so the next one is looked up before it.
    std::int64_t next_mask = masks[inputs.list[0]];
    const float* next_row = inputs[0];
    float* next_target = sums[0];
    for (std::int64_t pair = 0; pair < count; ++pair) {
      const float* const row = std::exchange(next_row, inputs[pair + 1]);
      float* const target = std::exchange(next_target, sums[pair + 1]);
      auto mask = static_cast<std::uint64_t>(std::exchange(next_mask, masks[inputs.list[pair + 1]]));
      hn::Vec<Tag<float>> totals[kVectors];
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v) totals[v] = hn::Load(d, target + v * kLanes<float>);

      for (; mask != 0; mask &= mask - 1) {
        const std::size_t k = hwy::Num0BitsBelowLS1Bit_Nonzero64(mask);
        const auto input = hn::Set(d, row[k]);
        const float* const weights = panel + k * kWidth;
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v)
          totals[v] = fused(input, hn::Load(d, weights + v * kLanes<float>), totals[v]);
      }
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v) hn::Store(totals[v], d, target + v * kLanes<float>);
    }
  }

  std::int64_t rows_;
  Tensor masks_;
};
