#include "detector/near_points.h"

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <algorithm>

#include "engine/atomics.h"

namespace lode {
namespace {

struct BlockedAxis {
  float origin, cell_size;
  std::int64_t cells, block;

  std::int64_t blocks() const { return std::max<std::int64_t>(cells / block, 1); }

  /// Both from the points' coordinates along this axis.
  Tensor is_outside(const Tensor& places) const {
    return less(places, origin) + less(origin + cell_size * static_cast<float>(cells), places);
  }
  Tensor block_of(const Tensor& places) const {
    const Tensor exact = (places - origin) / (cell_size * static_cast<float>(block));
    return clamp(exact, 0, static_cast<double>(blocks() - 1)).to(DType::int32);
  }

  /// [blocks, cells]: 1 where a block opens a cell.
  Tensor openings(Device device) const {
    std::vector<float> opens(blocks() * cells);
    for (std::int64_t index = 0; index < blocks(); ++index) {
      for (std::int64_t cell = (index - 1) * block; cell < (index + 1) * block; ++cell)
        opens[index * cells + (cell % cells + cells) % cells] = 1;
    }
    return Tensor::from(opens, {blocks(), cells}, device);
  }
};

struct MarkBlocks {
  const std::int32_t* blocks;
  const float* is_inside;
  std::int64_t* marks;

  LODE_HOST_DEVICE void operator()(std::int64_t point) const {
    if (is_inside[point] != 0) set_bits(marks + blocks[point], 1);
  }
};

}  // namespace

Tensor cells_near_points(const std::vector<Tensor>& clouds, const MapGeometry& map, std::int64_t block) {
  const BlockedAxis across = {map.origin_x, map.cell_x, map.columns, block};
  const BlockedAxis down = {map.origin_y, map.cell_y, map.rows, block};
  std::vector<Tensor> frames;
  for (const Tensor& cloud : clouds) {
    const Tensor x = slice(cloud, 1, 0, 1);
    const Tensor y = slice(cloud, 1, 1, 2);
    const Tensor blocks = reshape(down.block_of(y) * across.blocks() + across.block_of(x), {cloud.size(0)});
    const Tensor is_inside = equal(across.is_outside(x) + down.is_outside(y), 0);
    const Tensor marks = Tensor::zeros({down.blocks(), across.blocks()}, DType::int64, cloud.device());
    parallel_for(
        cloud.device(), cloud.size(0),
        MarkBlocks{blocks.data<std::int32_t>(), is_inside.data<float>(), marks.data<std::int64_t>()});
    const Tensor openers = matmul(permute(down.openings(cloud.device()), {1, 0}),
                                  matmul(marks.to(DType::float32), across.openings(cloud.device())));
    frames.push_back(reshape(less(0, openers), {1, map.rows, map.columns, 1}));
  }
  return concatenate(frames, 0);
}

}  // namespace lode
