// The forward pass and input gradient of matrix products and of dense and sparse convolutions.
//
// Output-stationary: one task owns a tile of output rows. For each tap in order it lists the rows that have
// an input, and adds input times weight to them, a few rows at a time in registers. So no product is wasted
// on a missing neighbour, no two threads write one row, and each output is one chain of multiply-adds over
// (tap, input channel), whatever the threads and the vector width.
//
// Weights are packed as [tap][panel][input channel][columns of the panel], padded with zeros to whole
// vectors.

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/product.cpp"
#include <array>
#include <cmath>

#include "cpu/kernels.h"
#include "engine/threads.h"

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

// A larger tile gives each tap more pairs to repay fetching its weights. Tiles change no bit of the result.
constexpr std::int64_t kMaxTileRows = 768;
constexpr std::int64_t kTileBytes = 131072;
constexpr std::int64_t kRowMultiple = 24;  // Of every block's height.

/// A matrix whose rows are chosen by a list.
template <class T>
struct ListedRows {
  T* first;
  std::int64_t stride;
  const std::int32_t* list;

  T* operator[](std::int64_t index) const { return first + list[index] * stride; }
};

/// sums[pair + i] += inputs[pair + i] times a panel [depth, kVectors], for each i below kRows.
template <int kRows, int kVectors, class T>
HWY_INLINE void multiply_block(ListedRows<const T> inputs, const T* panel, std::int64_t depth,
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

/// The lists must go on with harmless rows for half a block past `count`.
template <int kVectors, class T>
HWY_NOINLINE void multiply_pairs(ListedRows<const T> inputs, const T* panel, std::int64_t depth,
                                 ListedRows<T> sums, std::int64_t count) {
  constexpr int kRows = kBlockRows<kVectors>;
  std::int64_t pair = 0;
  for (; pair + kRows / 2 < count; pair += kRows)
    multiply_block<kRows, kVectors>(inputs, panel, depth, sums, pair);
  if (pair < count) multiply_block<kRows / 2, kVectors>(inputs, panel, depth, sums, pair);
}

std::int64_t choose_tile_rows(std::int64_t rows, std::int64_t row_bytes) {
  const std::int64_t fair_share = divide_up(rows, std::int64_t{6} * thread_count());
  const std::int64_t wanted = std::min(fair_share, kTileBytes / std::max<std::int64_t>(row_bytes, 1));
  return std::clamp(round_up(wanted, kRowMultiple), 8 * kRowMultiple, kMaxTileRows);
}

template <class T>
class Product {
 public:
  Product(const Tensor& x, const TapTable& table, const Epilogue& epilogue, const Tensor& result)
      : table_(table),
        x_(x.data<T>()),
        finisher_(epilogue, result),
        in_(x.size(-1)),
        out_(result.size(-1)),
        padded_(round_up(out_, kLanes<T>)),
        tile_rows_(choose_tile_rows(table.rows, padded_ * sizeof(T))),
        packed_(Tensor::empty({table.taps, padded_, in_}, dtype_of<T>())) {}

  void run(const T* weight, WeightUse use) const {
    parallel_tasks(table_.taps, [&](std::int64_t tap) HWY_ATTR { pack(weight, use, tap); });
    parallel_ranges(table_.rows, tile_rows_,
                    [&](std::int64_t begin, std::int64_t end) HWY_ATTR { compute_tile(begin, end - begin); });
  }

 private:
  void pack(const T* weight, WeightUse use, std::int64_t tap) const {
    const T* const matrix =
        weight + (use == WeightUse::transposed_mirrored ? table_.taps - 1 - tap : tap) * in_ * out_;
    T* target = packed_.data<T>() + tap * padded_ * in_;
    for_each_panel<T>(padded_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
      constexpr std::int64_t kWidth = kVectors * kLanes<T>;
      const std::int64_t used = std::min(kWidth, out_ - column);
      if (used < kWidth) std::fill_n(target, in_ * kWidth, T{0});
      for (std::int64_t k = 0; k < in_; ++k, target += kWidth) {
        if (use == WeightUse::plain) {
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
      std::fill_n(pairs.inputs.data() + pairs.count, 4, pairs.inputs[0]);
      std::fill_n(pairs.outputs.data() + pairs.count, 4, static_cast<std::int32_t>(rows));
      for_each_panel<T>(padded_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
        constexpr std::int64_t kWidth = kVectors * kLanes<T>;
        constexpr std::int64_t kDepth = kPanelBytes / (kWidth * sizeof(T));
        const T* const panel = packed + (tap * padded_ + column) * in_;
        for (std::int64_t k = 0; k < in_; k += kDepth) {
          multiply_pairs<kVectors, T>({x_ + k, in_, pairs.inputs.data()}, panel + k * kWidth,
                                      std::min(kDepth, in_ - k),
                                      {sums + column, padded_, pairs.outputs.data()}, pairs.count);
        }
      });
    }
    const Finisher<T> finisher = finisher_;
    for (std::int64_t row = 0; row < rows; ++row) {
      const T* const totals = sums + row * padded_;
      for_each_vector<T>(finisher.channels, [&](auto d, std::int64_t channel) HWY_ATTR {
        finisher.store(d, hn::LoadU(d, totals + channel), first + row, channel);
      });
    }
  }

  const TapTable& table_;
  const T* x_;
  Finisher<T> finisher_;
  std::int64_t in_, out_, padded_, tile_rows_;
  Tensor packed_;
};

}  // namespace

void run_product(const Tensor& x, const Tensor& weight, WeightUse use, const TapTable& table,
                 const Tensor& result, const Epilogue& epilogue) {
  if (x.dtype() == DType::float32) {
    Product<float>(x, table, epilogue, result).run(weight.data<float>(), use);
  } else {
    Product<double>(x, table, epilogue, result).run(weight.data<double>(), use);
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
