// The forward pass and input gradient by Winograd's method.
//
// A task takes a block of tiles through all three steps while they are in the cache: it transforms the
// patches, multiplies them by the transformed weights at each of the 36 points, and transforms the products
// back. A point's products overwrite the inputs of the point before it. Blocks change no bit of the result.
//
// Transformed weights are packed as [point][panel][input channel][columns of the panel]. They outgrow the
// cache, so each point's are fetched during the products of the one before.

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/winograd/convolve.cpp"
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
#include "cpu/finisher.inc"
#include "cpu/panels.inc"
#include "cpu/winograd/transforms.inc"

constexpr int kRows = 6;  // Tiles in registers at a time.
constexpr std::int64_t kBlockBytes = 600000;
constexpr std::int64_t kLeastBlock = 24;

/// Memory to fetch bit by bit while computing.
struct Upcoming {
  const char* next;
  std::int64_t step;
};

/// kRows tiles at one point, times a panel of weights.
template <int kVectors>
HWY_INLINE void multiply_block(const float* inputs, std::int64_t slab_pitch, const float* panel,
                               std::int64_t depth, float* const* outputs, std::int64_t offset,
                               Upcoming& upcoming) {
  const Tag<float> d;
  Floats totals[kRows][kVectors];
#pragma GCC unroll 8
  for (auto& row : totals) {
#pragma GCC unroll 4
    for (Floats& total : row) total = hn::Zero(d);
  }
  for (std::int64_t slab = 0; slab < depth / kSlab; ++slab, inputs += slab_pitch) {
#pragma GCC unroll 8
    for (int i = 0; i < kRows; ++i) fetch_now(inputs + slab_pitch + i * kSlab);
#pragma GCC unroll 4
    for (int k = 0; k < kSlab; ++k, panel += kVectors * kFloats, upcoming.next += upcoming.step) {
      fetch_soon(upcoming.next);
      Floats weights[kVectors];
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; ++v) weights[v] = hn::Load(d, panel + v * kFloats);
#pragma GCC unroll 8
      for (int i = 0; i < kRows; ++i) {
        const Floats input = hn::Set(d, inputs[i * kSlab + k]);
#pragma GCC unroll 4
        for (int v = 0; v < kVectors; ++v) totals[i][v] = fused(input, weights[v], totals[i][v]);
      }
    }
  }
#pragma GCC unroll 8
  for (int i = 0; i < kRows; ++i) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) hn::Store(totals[i][v], d, outputs[v] + offset + i * kSlab);
  }
}

class Convolution {
 public:
  Convolution(const Tensor& x, const Tiling& tiling, const Epilogue& epilogue, const Tensor& result)
      : tiling_(tiling),
        in_(x.size(1)),
        out_(result.size(1)),
        zeros_(Tensor::zeros({in_})),
        x_{x.data<float>(), zeros_.data<float>(), in_},
        finisher_(epilogue, result),
        // One more point, which the last one's fetching runs over.
        packed_(Tensor::empty({kPatchCells + 1, in_, out_})) {}

  void run(const float* weight) const {
    parallel_ranges(in_, 8, [&](std::int64_t begin, std::int64_t end) HWY_ATTR { pack(weight, begin, end); });
    // Equal blocks, the same number for each thread.
    const std::int64_t groups = divide_up(tiling_.count(), kRows);
    const std::int64_t most =
        std::max(kBlockBytes / (kPatchCells * std::max(in_, out_) * 4), kLeastBlock) / kRows;
    const std::int64_t blocks = std::min(round_up(divide_up(groups, most), thread_count()), groups);
    parallel_tasks(blocks, [&](std::int64_t block) HWY_ATTR {
      const std::int64_t first = block * groups / blocks * kRows;
      compute_block(first, std::min((block + 1) * groups / blocks * kRows, tiling_.count()) - first);
    });
  }

 private:
  void pack(const float* weight, std::int64_t begin, std::int64_t end) const {
    const Tag<float> d;
    const std::int64_t pitch = in_ * out_;
    float* const packed = packed_.data<float>();
    for_each_panel<float>(out_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
      for (std::int64_t vector = begin * kVectors; vector < end * kVectors; ++vector) {
        const float* const source = weight + vector / kVectors * out_ + column + vector % kVectors * kFloats;
        pack_vector(d, source, packed + column * in_ + vector * kFloats, pitch);
      }
    });
  }

  HWY_NOINLINE static void pack_vector(Tag<float> d, const float* source, float* target, std::int64_t pitch) {
    transform<FromKernel>([&](int tap) HWY_ATTR { return hn::LoadU(d, source + tap * pitch); },
                          [&](int point, Floats value)
                              HWY_ATTR { hn::Store(value, d, target + point * pitch); });
  }

  void compute_block(std::int64_t first, std::int64_t count) const {
    const std::int64_t tiles = round_up(count, kRows);
    const std::int64_t point_pitch = Points::point_pitch_for(tiles, std::max(in_, out_));
    const Tensor buffer = Tensor::empty({kPatchCells + 2, point_pitch});
    const Points products = {buffer.data<float>(), point_pitch, Points::slab_pitch_for(tiles)};
    const Points inputs = {products.at(1, 0, 0), point_pitch, products.slab_pitch};
    // The last tile is repeated to fill the registers.
    transform_tiles<FromPatch>(
        x_, tiles, [&](std::int64_t tile) { return tiling_.rows_read(first + std::min(tile, count - 1)); },
        inputs);
    for (int point = 0; point < kPatchCells; ++point) multiply(point, tiles, inputs, products);
    for (std::int64_t tile = 0; tile < count; ++tile)
      write_tile(products, tile, tiling_.rows_written(first + tile));
  }

  HWY_NOINLINE void multiply(int point, std::int64_t tiles, const Points& inputs,
                             const Points& products) const {
    const float* const weights = packed_.data<float>() + point * in_ * out_;
    for_each_panel<float>(out_, [&]<int kVectors>(std::int64_t column) HWY_ATTR {
      const float* const panel = weights + column * in_;
      Upcoming upcoming = {reinterpret_cast<const char*>(panel + in_ * out_),
                           static_cast<std::int64_t>(sizeof(Floats)) * kVectors * kRows / tiles};
      float* outputs[kVectors];
      for (int v = 0; v < kVectors; ++v) outputs[v] = products.at(point, 0, column + v * kFloats);
      for (std::int64_t tile = 0; tile < tiles; tile += kRows)
        multiply_block<kVectors>(inputs.at(point, tile, 0), inputs.slab_pitch, panel, in_, outputs,
                                 tile * kSlab, upcoming);
    });
  }

  HWY_NOINLINE void write_tile(Points products, std::int64_t tile,
                               const std::array<std::int32_t, kTileCells>& rows) const {
    const Tag<float> d;
    const Finisher<float> finisher = finisher_;
    for (std::int64_t channel = 0; channel < out_; channel += kFloats) {
      const float* const source = products.at(0, tile, channel);
      transform<ToTile>([&](int point)
                            HWY_ATTR { return hn::Load(d, source + point * products.point_pitch); },
                        [&](int cell, Floats value) HWY_ATTR {
                          if (rows[cell] >= 0) finisher.store(d, value, rows[cell], channel);
                        });
    }
  }

  const Tiling& tiling_;
  std::int64_t in_, out_;
  Tensor zeros_;
  RowsOrZeros x_;
  Finisher<float> finisher_;
  Tensor packed_;
};

}  // namespace

void run_convolution(const Tensor& x, const Tensor& weight, const Tiling& tiling, const Epilogue& epilogue,
                     const Tensor& result) {
  Convolution(x, tiling, epilogue, result).run(weight.data<float>());
}

}  // namespace lode::cpu::winograd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lode::cpu::winograd {

HWY_EXPORT(run_convolution);

void convolve_slabs(const Tensor& x, const Tensor& weight, const Tiling& tiling, const Epilogue& epilogue,
                    const Tensor& result) {
  HWY_DYNAMIC_DISPATCH(run_convolution)(x, weight, tiling, epilogue, result);
}

}  // namespace lode::cpu::winograd
#endif
