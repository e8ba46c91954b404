// The forward pass and input gradient of matrix products and of dense and sparse convolutions.
//
// Output-stationary: one task owns a tile of output rows. For each tap in order it lists the rows that have
// an input, and adds input times weight to them, a few rows at a time in registers. So no product is wasted
// on a missing neighbour, no two threads write one row, and each output is one chain of multiply-adds over
// (tap, input channel), whatever the threads and the vector width. Where enough inputs are zero, it leaves
// their products out.
//
// Weights are packed as [tap][panel][input channel][columns of the panel], padded with zeros to whole
// vectors.

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/product.cpp"
#include <lode/engine/detail/threads.h>

#include <array>
#include <cmath>
#include <utility>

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
#include "cpu/finisher.inc"
#include "cpu/pairs.inc"
#include "cpu/panels.inc"
#include "cpu/zeros.inc"
// Need the above.
#include "cpu/nonzeros.inc"
#include "cpu/row_blocks.inc"

// A larger tile gives each tap more pairs to repay fetching its weights. Tiles change no bit of the result.
constexpr std::int64_t kMaxTileRows = 768;
constexpr std::int64_t kTileBytes = 131072;
constexpr std::int64_t kRowMultiple = 24;     // Of every block's height.
constexpr std::int64_t kPackedChannels = 64;  // By one task.

std::int64_t choose_tile_rows(std::int64_t rows, std::int64_t row_bytes) {
  const std::int64_t fair_share = divide_up(rows, std::int64_t{6} * thread_count());
  const std::int64_t wanted = std::min(fair_share, kTileBytes / std::max<std::int64_t>(row_bytes, 1));
  // A second stage multiplies few rows by large weights, and each thread still needs a tile of those.
  const std::int64_t least =
      std::clamp(round_up(divide_up(rows, thread_count()), kRowMultiple), 2 * kRowMultiple, 8 * kRowMultiple);
  return std::clamp(round_up(wanted, kRowMultiple), least, kMaxTileRows);
}

/// The multiplier is RowBlocks or Nonzeros.
template <class T, class Multiplier>
class Product {
 public:
  Product(const Tensor& x, const TapTable& table, const Epilogue& epilogue, const Tensor& result,
          Multiplier multiplier)
      : table_(table),
        multiplier_(std::move(multiplier)),
        x_(x.data<T>()),
        finisher_(epilogue, result),
        in_(x.size(-1)),
        out_(result.size(-1)),
        padded_(round_up(out_, kLanes<T>)),
        tile_rows_(choose_tile_rows(table.rows, padded_ * sizeof(T))),
        packed_(Tensor::empty({table.taps, padded_, in_}, dtype_of<T>())) {}

  void run(const T* weight, WeightUse use) const {
    const std::int64_t bands = divide_up(in_, kPackedChannels);
    parallel_tasks(table_.taps * bands, [&](std::int64_t task) HWY_ATTR {
      const std::int64_t begin = task % bands * kPackedChannels;
      pack(weight, use, task / bands, begin, std::min(in_, begin + kPackedChannels));
    });
    parallel_ranges(table_.rows, tile_rows_,
                    [&](std::int64_t begin, std::int64_t end) HWY_ATTR { compute_tile(begin, end - begin); });
  }

 private:
  /// Packs the input channels [begin, end) of one tap.
  void pack(const T* weight, WeightUse use, std::int64_t tap, std::int64_t begin, std::int64_t end) const {
    const T* const matrix =
        weight + (use == WeightUse::transposed_mirrored ? table_.taps - 1 - tap : tap) * in_ * out_;
    T* const packed = packed_.data<T>() + tap * padded_ * in_;
    Multiplier::for_each_weight_panel(padded_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
      constexpr std::int64_t kWidth = kVectors * kLanes<T>;
      const std::int64_t used = std::min(kWidth, out_ - column);
      T* target = packed + column * in_ + begin * kWidth;
      if (used < kWidth) std::fill_n(target, (end - begin) * kWidth, T{0});
      for (std::int64_t k = begin; k < end; ++k, target += kWidth) {
        if (use == WeightUse::plain && used == kWidth) {
          for (std::int64_t j = 0; j < kWidth; j += kLanes<T>)
            hn::Store(hn::LoadU(Tag<T>(), matrix + k * out_ + column + j), Tag<T>(), target + j);
        } else if (use == WeightUse::plain) {
          std::copy_n(matrix + k * out_ + column, used, target);
        } else {
          for (std::int64_t j = 0; j < used; ++j) target[j] = matrix[(column + j) * in_ + k];
        }
      }
    });
  }

  void compute_tile(std::int64_t first, std::int64_t rows) const {
    // The extra row takes what the padding of the last block computes.
    const Tensor buffer = Tensor::empty({tile_rows_ + 1, padded_}, dtype_of<T>());
    T* const sums = buffer.data<T>();
    std::fill_n(sums, (rows + 1) * padded_, T{0});
    const T* const packed = packed_.data<T>();
    Pairs<kMaxTileRows> pairs;
    for (std::int64_t tap = 0; tap < table_.taps; ++tap) {
      pairs.read(table_, tap, first, rows);
      if (pairs.count == 0) continue;
      pairs.pad(static_cast<std::int32_t>(rows));
      Multiplier::for_each_weight_panel(padded_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
        multiplier_.template multiply<kVectors>({x_, in_, pairs.inputs.data()},
                                                packed + (tap * padded_ + column) * in_, in_,
                                                {sums + column, padded_, pairs.outputs.data()}, pairs.count);
      });
    }
    const Finisher<T> finisher = finisher_;
    for (std::int64_t row = 0; row < rows; ++row) {
      const T* const totals = sums + row * padded_;
      for_each_vector<T>(finisher.channels, [&](auto d, std::int64_t channel) HWY_ATTR {
        // Adding zero turns -0 into 0, which is all that passing over zeros could change.
        finisher.store(d, hn::LoadU(d, totals + channel) + hn::Zero(d), first + row, channel);
      });
    }
  }

  const TapTable& table_;
  Multiplier multiplier_;
  const T* x_;
  Finisher<T> finisher_;
  std::int64_t in_, out_, padded_, tile_rows_;
  Tensor packed_;
};

}  // namespace

void run_product(const Tensor& x, const Tensor& weight, WeightUse use, const TapTable& table,
                 const Tensor& result, const Epilogue& epilogue) {
  if (x.dtype() == DType::float64) {
    Product<double, RowBlocks<double>>(x, table, epilogue, result, {}).run(weight.data<double>(), use);
  } else if (Nonzeros::pays(x, result.size(-1))) {
    Product<float, Nonzeros>(x, table, epilogue, result, Nonzeros(x)).run(weight.data<float>(), use);
  } else {
    Product<float, RowBlocks<float>>(x, table, epilogue, result, {}).run(weight.data<float>(), use);
  }
}

}  // namespace lode::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lode::cpu {

HWY_EXPORT(run_product);

void product(const Tensor& x, const Tensor& weight, WeightUse use, const TapTable& table,
             const Tensor& result, const Epilogue& epilogue) {
  HWY_DYNAMIC_DISPATCH(run_product)(x, weight, use, table, result, epilogue.contiguous());
}

}  // namespace lode::cpu
#endif
