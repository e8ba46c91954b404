// What the sparse products need beforehand.

#include <lode/engine/detail/cuda_launch.h>

#include "cuda/kernels.h"
#include "ops/taps.h"

namespace lode::cuda {
namespace {

struct NeighborMasks {
  const std::int32_t* table;
  std::int64_t* masks;
  std::int64_t taps, rows;

  __device__ void operator()(std::int64_t row) const {
    unsigned mask = 0;
    for (std::int64_t tap = 0; tap < taps; ++tap) {
      if (table[tap * rows + row] >= 0) mask |= 1U << static_cast<unsigned>(tap % kMaskBits);
    }
    masks[row] = mask;
  }
};

/// One axis of a dense convolution, from the side whose cells are the table's rows to the other.
struct DenseAxis {
  std::int64_t size, other_size, stride, padding;
  bool transposed;

  /// The cell on the other side, or -1.
  __device__ std::int64_t partner(std::int64_t cell, std::int64_t tap) const {
    return tap_partner(cell, tap, other_size, stride, padding, transposed);
  }
};

struct DenseTable {
  DenseAxis down, across;
  std::int64_t kernel_width, rows;
  std::int32_t* table;

  __device__ void operator()(std::int64_t tap, std::int64_t row) const {
    const std::int64_t line = row / across.size;
    const std::int64_t y = down.partner(line % down.size, tap / kernel_width);
    const std::int64_t x = across.partner(row % across.size, tap % kernel_width);
    const std::int64_t cell = (line / down.size * down.other_size + y) * across.other_size + x;
    table[tap * rows + row] = y < 0 || x < 0 ? -1 : static_cast<std::int32_t>(cell);
  }
};

Tensor dense_table(const ConvGeometry& geometry, const DenseAxis& down, const DenseAxis& across,
                   Device device) {
  const std::int64_t rows = geometry.batch * down.size * across.size;
  Tensor table = Tensor::empty({geometry.kernel_height * geometry.kernel_width, rows}, DType::int32, device);
  launch_each(device, table.size(0), rows,
              DenseTable{down, across, geometry.kernel_width, rows, table.data<std::int32_t>()});
  return table;
}

}  // namespace

Tensor neighbor_masks(const Tensor& table) {
  Tensor masks = Tensor::empty({table.size(1)}, DType::int64, table.device());
  launch_each(
      table.device(), masks.count(),
      NeighborMasks{table.data<std::int32_t>(), masks.data<std::int64_t>(), table.size(0), table.size(1)});
  return masks;
}

Tensor convolution_table(const ConvGeometry& geometry, Device device) {
  const ConvGeometry& g = geometry;
  return dense_table(g, {g.out_height, g.in_height, g.stride, g.padding, false},
                     {g.out_width, g.in_width, g.stride, g.padding, false}, device);
}

Tensor transposed_convolution_table(const ConvGeometry& geometry, Device device) {
  const ConvGeometry& g = geometry;
  return dense_table(g, {g.in_height, g.out_height, g.stride, g.padding, true},
                     {g.in_width, g.out_width, g.stride, g.padding, true}, device);
}

}  // namespace lode::cuda
