// The weight gradient by Winograd's method: at each of the 36 points, the sum over tiles of the outer product
// of a transformed patch and a transformed tile of the gradient. One transform of those sums then gives the
// nine taps.
//
// Tiles go in rounds. First all threads transform a round's tiles; then each takes some points and adds the
// round to their sums, which are [point][input channel][output channel].

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/winograd/weight_gradient.cpp"
#include <lode/engine/detail/threads.h>

#include <array>
#include <cmath>

#include "cpu/winograd/kernels.h"

// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace lode::cpu::winograd::HWY_NAMESPACE {
namespace {

#include "cpu/vectors.inc"
// Need the above.
#include "cpu/panels.inc"
#include "cpu/winograd/transforms.inc"

// It fixes the order of the sums, so changing it changes trained models.
constexpr std::int64_t kRoundTiles = 96;
constexpr std::int64_t kTaskTiles = 8;

/// Adds a round to the sums of kRows input channels and one panel. Meanwhile it fetches a slab from
/// `upcoming`.
template <int kRows, int kVectors>
HWY_NOINLINE void add_block(const float* inputs, const float* const* gradients, std::int64_t tiles,
                            float* sums, std::int64_t stride, const float* upcoming) {
  const Tag<float> d;
  Floats totals[kRows][kVectors];
#pragma GCC unroll 8
  for (int i = 0; i < kRows; ++i) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
      totals[i][v] = hn::Zero(d);
      fetch_soon(sums + i * stride + v * kFloats);
    }
  }
#pragma GCC unroll 2
  for (std::int64_t offset = 0; offset < tiles * kSlab; offset += kSlab) {
    fetch_soon(upcoming + offset);
    Floats columns[kVectors];
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) columns[v] = hn::Load(d, gradients[v] + offset);
#pragma GCC unroll 8
    for (int i = 0; i < kRows; ++i) {
      const Floats input = hn::Set(d, inputs[offset + i]);
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) totals[i][v] = fused(input, columns[v], totals[i][v]);
    }
  }
#pragma GCC unroll 8
  for (int i = 0; i < kRows; ++i) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
      float* const sum = sums + i * stride + v * kFloats;
      hn::Store(hn::Load(d, sum) + totals[i][v], d, sum);
    }
  }
}

class WeightGradient {
 public:
  WeightGradient(const Tensor& x, const Tensor& gradient, const Tiling& tiling)
      : tiling_(tiling),
        in_(x.size(1)),
        out_(gradient.size(1)),
        zeros_(Tensor::zeros({std::max(in_, out_)})),
        x_{x.data<float>(), zeros_.data<float>(), in_},
        gradient_{gradient.data<float>(), zeros_.data<float>(), out_},
        // One more point, which the last one's fetching runs over.
        buffer_(Tensor::empty({kPatchCells + 1, Points::point_pitch_for(kRoundTiles, in_ + out_)})),
        points_{buffer_.data<float>(), buffer_.size(1), Points::slab_pitch_for(kRoundTiles)},
        sums_(Tensor::zeros({kPatchCells, in_, out_})) {}

  void run(float* result) const {
    for (std::int64_t first = 0; first < tiling_.count(); first += kRoundTiles) {
      const std::int64_t tiles = std::min(kRoundTiles, tiling_.count() - first);
      parallel_ranges(tiles, kTaskTiles, [&](std::int64_t begin, std::int64_t end) HWY_ATTR {
        transform_some(first, begin, end);
      });
      parallel_tasks(kPatchCells, [&](std::int64_t point) HWY_ATTR { add_round(point, tiles); });
    }
    parallel_ranges(in_ * out_, 2048,
                    [&](std::int64_t begin, std::int64_t end) HWY_ATTR { to_taps(begin, end, result); });
  }

 private:
  /// The gradient's channels follow the input's.
  void transform_some(std::int64_t first, std::int64_t begin, std::int64_t end) const {
    const auto from = [&](std::int64_t channel) {
      return Points{points_.at(0, begin, channel), points_.point_pitch, points_.slab_pitch};
    };
    transform_tiles<FromPatch>(
        x_, end - begin, [&](std::int64_t tile) { return tiling_.rows_read(first + begin + tile); }, from(0));
    transform_tiles<FromTile>(
        gradient_, end - begin, [&](std::int64_t tile) { return tiling_.rows_written(first + begin + tile); },
        from(in_));
  }

  void add_round(std::int64_t point, std::int64_t tiles) const {
    float* const sums = sums_.data<float>() + point * in_ * out_;
    // Each block fetches one more slab: the rest of this point's, and then the next point's.
    std::int64_t fetched = 0;
    const std::int64_t slabs = (in_ + out_) / kSlab;
    const auto upcoming = [&] {
      fetched = std::min(fetched + 1, 2 * slabs - 1);
      return points_.at(point + fetched / slabs, 0, fetched % slabs * kSlab);
    };
    for_each_panel<float>(out_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
      const float* gradients[kVectors];
      for (int v = 0; v < kVectors; ++v) gradients[v] = points_.at(point, 0, in_ + column + v * kFloats);
      for (std::int64_t channel = 0; channel < in_; channel += kSlab) {
        const float* const inputs = points_.at(point, 0, channel);
        float* const target = sums + channel * out_ + column;
        add_block<6, kVectors>(inputs, gradients, tiles, target, out_, upcoming());
        add_block<5, kVectors>(inputs + 6, gradients, tiles, target + 6 * out_, out_, upcoming());
        add_block<5, kVectors>(inputs + 11, gradients, tiles, target + 11 * out_, out_, upcoming());
      }
    });
  }

  void to_taps(std::int64_t begin, std::int64_t end, float* result) const {
    const Tag<float> d;
    const float* const sums = sums_.data<float>();
    const std::int64_t pitch = in_ * out_;
    for (std::int64_t index = begin; index < end; index += kFloats) {
      transform<ToKernel>([&](int point) HWY_ATTR { return hn::Load(d, sums + point * pitch + index); },
                          [&](int tap, Floats value)
                              HWY_ATTR { hn::Store(value, d, result + tap * pitch + index); });
    }
  }

  const Tiling& tiling_;
  std::int64_t in_, out_;
  Tensor zeros_;
  RowsOrZeros x_, gradient_;
  Tensor buffer_;
  Points points_;
  Tensor sums_;
};

}  // namespace

void run_weight_gradient(const Tensor& x, const Tensor& gradient, const Tiling& tiling,
                         const Tensor& result) {
  WeightGradient(x, gradient, tiling).run(result.data<float>());
}

}  // namespace lode::cpu::winograd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lode::cpu::winograd {

HWY_EXPORT(run_weight_gradient);

void weight_gradient_of_slabs(const Tensor& x, const Tensor& gradient, const Tiling& tiling,
                              const Tensor& result) {
  HWY_DYNAMIC_DISPATCH(run_weight_gradient)(x, gradient, tiling, result);
}

}  // namespace lode::cpu::winograd
#endif
