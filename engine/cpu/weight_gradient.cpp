// The weight gradient of matrix products and of dense and sparse convolutions: for each tap, the sum over its
// pairs of the outer product of an input row and a gradient row.
//
// The output rows are cut into chunks that depend on the sizes alone. A task takes one chunk, a few taps and
// one band of input channels, and adds its pairs in order; then the chunks are added in order. Inside a task
// the gradient rows of a few dozen pairs are packed into a panel, which stays in the cache while the input
// channels pass over it, a few at a time in registers.
//
// Partial sums are [chunk][tap][input channel][output channel], the last padded to whole vectors.

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/weight_gradient.cpp"
#include <lode/engine/detail/threads.h>

#include <hwy/cache_control.h>

#include <array>
#include <cmath>

#include "cpu/kernels.h"

// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace lode::cpu::HWY_NAMESPACE {
namespace {

#include "cpu/vectors.inc"
// Need the above.
#include "cpu/pairs.inc"
#include "cpu/panels.inc"
#include "cpu/zeros.inc"
// Needs the above.
#include "cpu/nonzero_pairs.inc"

// These two fix the order of the sums, so changing them changes trained models.
constexpr std::int64_t kChunkRows = 2048;
constexpr std::int64_t kMaxChunks = 32;

constexpr std::int64_t kBandChannels = 192;
constexpr std::int64_t kListRows = 1024;
constexpr std::int64_t kGroupTaps = 3;
constexpr std::int64_t kTileBytes =
    262144;  // Of inputs and gradients, which a group's taps read from the cache.
constexpr std::int64_t kPanelPairs = NonzeroPairs::kPairs;

/// Some pairs: where their input rows start, and one panel's columns of their gradient rows.
template <class T, int kVectors>
struct Panel {
  alignas(64) T gradients[kPanelPairs][kVectors * kLanes<T>];
  const T* inputs[kPanelPairs];
  std::int64_t count;
};

/// Adds the panel's share to the sums of kRows input channels from `channel`.
template <int kRows, int kVectors, class T>
HWY_INLINE void add_block(const Panel<T, kVectors>& panel, std::int64_t channel, std::int64_t channels,
                          T* sums, std::int64_t stride) {
  const Tag<T> d;
  hn::Vec<Tag<T>> totals[kRows][kVectors];
#pragma GCC unroll 8
  for (int i = 0; i < kRows; ++i) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v)
      totals[i][v] = hn::Load(d, sums + (channel + i) * stride + v * kLanes<T>);
  }
  const std::int64_t next_block_end = std::min<std::int64_t>(2 * kRows, channels - channel) - 1;
#pragma GCC unroll 4
  for (std::int64_t pair = 0; pair < panel.count; ++pair) {
    const T* const row = panel.inputs[pair] + channel;
    hwy::Prefetch(row + next_block_end);
    hn::Vec<Tag<T>> gradients[kVectors];
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) gradients[v] = hn::Load(d, panel.gradients[pair] + v * kLanes<T>);
#pragma GCC unroll 8
    for (int i = 0; i < kRows; ++i) {
      const auto input = hn::Set(d, row[i]);
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) totals[i][v] = fused(input, gradients[v], totals[i][v]);
    }
  }
#pragma GCC unroll 8
  for (int i = 0; i < kRows; ++i) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v)
      hn::Store(totals[i][v], d, sums + (channel + i) * stride + v * kLanes<T>);
  }
}

template <int kVectors, class T>
HWY_NOINLINE void add_panel(const Panel<T, kVectors>& panel, std::int64_t channels, T* sums,
                            std::int64_t stride) {
  constexpr int kRows = kBlockRows<kVectors>;
  std::int64_t channel = 0;
  // Of eight channels left, two blocks of four beat one of six and two of one.
  for (; channel + kRows <= channels && channel + kRows + 2 != channels; channel += kRows)
    add_block<kRows>(panel, channel, channels, sums, stride);
  for (; channel + 4 <= channels; channel += 4) add_block<4>(panel, channel, channels, sums, stride);
  for (; channel < channels; ++channel) add_block<1>(panel, channel, channels, sums, stride);
}

template <class T>
class WeightGradient {
 public:
  WeightGradient(const Tensor& x, const Tensor& gradient, const TapTable& table)
      : table_(table),
        x_(x.data<T>()),
        gradient_(gradient.data<T>()),
        in_(x.size(-1)),
        out_(gradient.size(-1)),
        padded_(round_up(out_, kLanes<T>)),
        chunks_(std::clamp<std::int64_t>(divide_up(table.rows, kChunkRows), 1, kMaxChunks)),
        partial_(Tensor::empty({chunks_, table.taps, in_, padded_}, dtype_of<T>())),
        skips_zeros_(std::is_same_v<T, float> && NonzeroPairs::pays(x, out_)) {}

  void run(T* result) const {
    const std::int64_t bands = divide_up(in_, kBandChannels);
    const std::int64_t groups = divide_up(table_.taps, kGroupTaps);
    parallel_tasks(chunks_ * groups * bands, [&](std::int64_t task) HWY_ATTR {
      compute(task / bands / groups, task / bands % groups * kGroupTaps, task % bands * kBandChannels);
    });
    parallel_ranges(table_.taps * in_, 64,
                    [&](std::int64_t begin, std::int64_t end) HWY_ATTR { add_chunks(begin, end, result); });
  }

 private:
  void compute(std::int64_t chunk, std::int64_t first_tap, std::int64_t channel) const {
    const std::int64_t channels = std::min(kBandChannels, in_ - channel);
    const std::int64_t end_tap = std::min(first_tap + kGroupTaps, table_.taps);
    T* const partial = partial_.data<T>();
    const auto sums = [&](std::int64_t tap) {
      return partial + ((chunk * table_.taps + tap) * in_ + channel) * padded_;
    };
    for (std::int64_t tap = first_tap; tap < end_tap; ++tap) std::fill_n(sums(tap), channels * padded_, T{0});

    const std::int64_t end = (chunk + 1) * table_.rows / chunks_;
    const std::int64_t tile =
        std::clamp<std::int64_t>(kTileBytes / ((channels + padded_) * sizeof(T)), kPanelPairs, kListRows);
    Pairs<kListRows> pairs;
    for (std::int64_t first = chunk * table_.rows / chunks_; first < end; first += tile) {
      for (std::int64_t tap = first_tap; tap < end_tap; ++tap) {
        pairs.read(table_, tap, first, std::min(tile, end - first));
        add_pairs(pairs, x_ + channel, gradient_ + first * out_, channels, sums(tap));
      }
    }
  }

  void add_pairs(const Pairs<kListRows>& pairs, const T* x, const T* gradient, std::int64_t channels,
                 T* sums) const {
    if (pairs.count == 0) return;
    // Panels of equal length, since a short last one would not repay loading its sums.
    const std::int64_t length = divide_up(pairs.count, divide_up(pairs.count, kPanelPairs));
    for (std::int64_t pair = 0; pair < pairs.count; pair += length) {
      if constexpr (std::is_same_v<T, float>) {
        if (skips_zeros_) {
          NonzeroPairs::add({x, in_, pairs.inputs.data() + pair},
                            {gradient, out_, pairs.outputs.data() + pair},
                            std::min(length, pairs.count - pair), channels, out_, sums);
          continue;
        }
      }
      for_each_panel<T>(padded_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
        Panel<T, kVectors> panel;
        const std::int64_t count = std::min(length, pairs.count - pair);
        const std::int64_t in = in_;  // Locals, which the stores below cannot alias.
        const std::int64_t out = out_;
        for (std::int64_t index = 0; index < count; ++index) {
          panel.inputs[index] = x + pairs.inputs[pair + index] * in;
          hwy::Prefetch(panel.inputs[index]);
          pack<kVectors>(gradient + pairs.outputs[pair + index] * out + column, out - column,
                         panel.gradients[index]);
        }
        panel.count = count;
        add_panel(panel, channels, sums + column, padded_);
      });
    }
  }

  template <int kVectors>
  HWY_INLINE static void pack(const T* source, std::int64_t available, T* target) {
    const Tag<T> d;
    const bool is_whole = available >= kVectors * kLanes<T>;
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
      hn::Store(is_whole ? hn::LoadU(d, source + v * kLanes<T>) : hn::Zero(d), d, target + v * kLanes<T>);
    }
    if (!is_whole) std::copy_n(source, available, target);
  }

  void add_chunks(std::int64_t begin, std::int64_t end, T* result) const {
    const Tag<T> d;
    T* const total = partial_.data<T>();
    for (std::int64_t chunk = 1; chunk < chunks_; ++chunk) {
      const T* const part = total + chunk * table_.taps * in_ * padded_;
      for (std::int64_t index = begin * padded_; index < end * padded_; index += kLanes<T>) {
        hn::Store(hn::Load(d, total + index) + hn::Load(d, part + index), d, total + index);
      }
    }
    for (std::int64_t row = begin; row < end; ++row)
      std::copy_n(total + row * padded_, out_, result + row * out_);
  }

  const TapTable& table_;
  const T* x_;
  const T* gradient_;
  std::int64_t in_, out_, padded_, chunks_;
  Tensor partial_;
  bool skips_zeros_;
};

}  // namespace

void run_weight_gradient(const Tensor& x, const Tensor& gradient, const TapTable& table,
                         const Tensor& result) {
  if (x.dtype() == DType::float32) {
    WeightGradient<float>(x, gradient, table).run(result.data<float>());
  } else {
    WeightGradient<double>(x, gradient, table).run(result.data<double>());
  }
}

}  // namespace lode::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lode::cpu {

HWY_EXPORT(run_weight_gradient);

void weight_gradient(const Tensor& x, const Tensor& gradient, const TapTable& table, const Tensor& result) {
  HWY_DYNAMIC_DISPATCH(run_weight_gradient)(x, gradient, table, result);
}

}  // namespace lode::cpu
#endif
