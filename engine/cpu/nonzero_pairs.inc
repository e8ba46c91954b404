// The weight gradient after a ReLU: one input channel at a time, over just the pairs in which it is not zero.
// The remaining terms keep their order. Included after "pairs.inc" and "zeros.inc".

class NonzeroPairs {
 public:
  static constexpr int kVectors = 8;  // Enough sums to hide the latency of a multiply-add.
  static constexpr std::int64_t kWidth = kVectors * kLanes<float>;
  static constexpr std::int64_t kPairs = 64;  // The bits of a word.

  static bool pays(const Tensor& x, std::int64_t columns) {
    return columns % kWidth == 0 && has_enough_zeros(x);
  }

  /// sums[channel] += the sum over `count` pairs of inputs[pair][channel] times gradients[pair], a row of
  /// `out`.
  static void add(ListedRows<const float> inputs, ListedRows<const float> gradients, std::int64_t count,
                  std::int64_t channels, std::int64_t out, float* sums) {
    for (std::int64_t column = 0; column < out; column += kWidth) {
      Panel panel;
      for (std::int64_t pair = 0; pair < count; ++pair) {
        const Tag<float> d;
        const float* const row = gradients[pair] + column;
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v)
          hn::Store(hn::LoadU(d, row + v * kLanes<float>), d, panel.gradients[pair] + v * kLanes<float>);
      }
      for (std::int64_t channel = 0; channel < channels; channel += 64) {
        const std::int64_t depth = std::min<std::int64_t>(64, channels - channel);
        for (std::int64_t pair = 0; pair < count; ++pair) {
          panel.inputs[pair] = inputs[pair] + channel;
          panel.masks[pair] = nonzero_bits(panel.inputs[pair], depth);
        }
        std::fill(panel.masks + count, panel.masks + kPairs, 0);
        transpose(panel.masks);
        add_channels(panel, depth, sums + channel * out + column, out);
      }
    }
  }

 private:
  struct Panel {
    alignas(64) float gradients[kPairs][kWidth];
    const float* inputs[kPairs];
    /// For each pair its channels that are not zero, and once transposed, for each channel those pairs.
    alignas(64) std::uint64_t masks[kPairs];
  };

  /// Of a square of 64 x 64 bits, by swapping the off-diagonal quarters of ever smaller squares.
  template <int kHalf = 32>
  HWY_INLINE static void transpose(std::uint64_t* words) {
    const hn::CappedTag<std::uint64_t, kHalf> d;
    // The lower half of each run of 2 * kHalf bits.
    const auto lower = hn::Set(d, ~std::uint64_t{0} / ((std::uint64_t{1} << kHalf) + 1));
    for (int square = 0; square < 64; square += 2 * kHalf) {
      for (std::uint64_t* top = words + square; top < words + square + kHalf; top += hn::Lanes(d)) {
        const auto upper_rows = hn::LoadU(d, top);
        const auto lower_rows = hn::LoadU(d, top + kHalf);
        const auto differing = hn::And(hn::Xor(hn::ShiftRight<kHalf>(upper_rows), lower_rows), lower);
        hn::StoreU(hn::Xor(upper_rows, hn::ShiftLeft<kHalf>(differing)), d, top);
        hn::StoreU(hn::Xor(lower_rows, differing), d, top + kHalf);
      }
    }
    if constexpr (kHalf > 1) transpose<kHalf / 2>(words);
  }

  HWY_NOINLINE static void add_channels(const Panel& panel, std::int64_t depth, float* sums,
                                        std::int64_t stride) {
    const Tag<float> d;
    for (std::int64_t channel = 0; channel < depth; ++channel, sums += stride) {
      hn::Vec<Tag<float>> totals[kVectors];
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v) totals[v] = hn::Load(d, sums + v * kLanes<float>);
      for (std::uint64_t mask = panel.masks[channel]; mask != 0; mask &= mask - 1) {
        const std::size_t pair = hwy::Num0BitsBelowLS1Bit_Nonzero64(mask);
        const auto input = hn::Set(d, panel.inputs[pair][channel]);
        const float* const gradient = panel.gradients[pair];
#pragma GCC unroll 8
        for (int v = 0; v < kVectors; ++v)
          totals[v] = fused(input, hn::Load(d, gradient + v * kLanes<float>), totals[v]);
      }
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; ++v) hn::Store(totals[v], d, sums + v * kLanes<float>);
    }
  }
};
