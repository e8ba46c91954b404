#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>
#include <lode/engine/random.h>

#include <bit>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "neighbours/groups.h"
#include "sites/site_set.h"

namespace lode {
namespace {

struct NumberFrames {
  std::int32_t* frames;
  std::int64_t points_per_frame;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t point) const {
    frames[frame * points_per_frame + point] = static_cast<std::int32_t>(frame);
  }
};

struct CropCloud {
  const float* cloud;
  std::int64_t fields;
  float low_x, low_y, high_x, high_y;
  std::int32_t frame;
  Position* positions;
  std::int32_t* frames;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const Position point = {cloud[row * fields], cloud[row * fields + 1], cloud[row * fields + 2]};
    positions[row] = point;
    frames[row] = point.x >= low_x && point.x <= high_x && point.y >= low_y && point.y <= high_y ? frame : -1;
  }
};

struct PlaceCentres {
  const Cell* cells;
  Position origin, size;
  Position* positions;
  std::int32_t* frames;
  std::int64_t* layers;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const Cell cell = cells[row];
    positions[row] = {(static_cast<float>(cell.x) + 0.5F) * size.x + origin.x,
                      (static_cast<float>(cell.y) + 0.5F) * size.y + origin.y,
                      (static_cast<float>(cell.z) + 0.5F) * size.z + origin.z};
    frames[row] = cell.batch;
    layers[row] = cell.z;
  }
};

struct HashPositions {
  static constexpr int kBits = 22;

  const Position* positions;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    using math::detail::same_bits;
    const Position point = positions[row];
    const std::uint64_t hash = RandomKey(same_bits<std::uint32_t>(point.x))
                                   .fork(same_bits<std::uint32_t>(point.y))
                                   .bits(same_bits<std::uint32_t>(point.z));
    keys[row] = static_cast<std::int64_t>(hash >> (64U - kBits));
  }
};

PointSet blank_points(std::int64_t count, std::int64_t frame_count, Device device) {
  require_countable("PointSet", count);
  return {Tensor::empty({count, 3}, DType::float32, device), Tensor::empty({count}, DType::int32, device),
          frame_count};
}

}  // namespace

PointSet checked(std::string_view operation, const PointSet& points) {
  require_dtype(operation, "the positions", points.positions, DType::float32);
  require_shape(operation, "the positions", points.positions, {-1, 3});
  require_countable(operation, points.positions.size(0));
  require(points.frame_count >= 0, "{}: the number of frames cannot be negative", operation);
  const auto list = [&](std::string_view role, const Tensor& x) {
    require_dtype(operation, role, x, DType::int32);
    require_shape(operation, role, x, {points.positions.size(0)});
    require_same_device(operation, points.positions, x);
    return x.contiguous();
  };
  return {points.positions.detach().contiguous(), list("the frames", points.frames), points.frame_count,
          points.order.defined() ? list("the order", points.order) : Tensor()};
}

PointSet PointSet::of(const Tensor& positions) {
  require_dtype("PointSet", "the positions", positions, DType::float32);
  require_shape("PointSet", "the positions", positions, {-1, -1, 3});
  const std::int64_t count = positions.size(0) * positions.size(1);
  const Tensor frames = Tensor::empty({count}, DType::int32, positions.device());
  parallel_for_2d(positions.device(), positions.size(0), positions.size(1),
                  NumberFrames{frames.data<std::int32_t>(), positions.size(1)});
  return {reshape(positions.detach(), {count, 3}), frames, positions.size(0)};
}

PointSet PointSet::of(const std::vector<Tensor>& clouds, std::array<float, 2> low,
                      std::array<float, 2> high) {
  require(!clouds.empty(), "PointSet: needs at least one cloud");
  std::int64_t count = 0;
  for (const Tensor& cloud : clouds) {
    require_dtype("PointSet", "a cloud", cloud, DType::float32);
    require_shape("PointSet", "a cloud", cloud, {-1, -1});
    require(cloud.size(1) >= 3, "PointSet: a point needs x, y and z, but has {} fields", cloud.size(1));
    require_same_device("PointSet", clouds.front(), cloud);
    count += cloud.size(0);
  }
  PointSet points = blank_points(count, std::ssize(clouds), clouds.front().device());
  std::int64_t first = 0;
  for (std::int32_t frame = 0; frame < points.frame_count; ++frame) {
    const Tensor cloud = clouds[frame].detach().contiguous();
    parallel_for(
        cloud.device(), cloud.size(0),
        CropCloud{cloud.data<float>(), cloud.size(1), low[0], low[1], high[0], high[1], frame,
                  Position::in(points.positions) + first, points.frames.data<std::int32_t>() + first});
    first += cloud.size(0);
  }
  return points;
}

PointSet voxel_centres(const Sites& sites, const VoxelGrid& grid, int stride) {
  require(sites.grid().rank() == 3, "voxel_centres: needs a 3D grid, but got {}", sites.grid().text());
  require(stride >= 1, "voxel_centres: the stride is {}, but must be at least 1", stride);
  const SiteSet& set = SiteSet::of(sites);
  const ProfileScope profile("voxel_centres", set.device());
  PointSet points = blank_points(set.count(), sites.batch_size(), set.device());
  const Tensor layers = Tensor::empty({set.count()}, DType::int64, set.device());
  const auto scale = static_cast<float>(stride);
  parallel_for(set.device(), set.count(),
               PlaceCentres{set.cell_data(),
                            {grid.origin[0], grid.origin[1], grid.origin[2]},
                            {grid.voxel[0] * scale, grid.voxel[1] * scale, grid.voxel[2] * scale},
                            Position::in(points.positions),
                            points.frames.data<std::int32_t>(),
                            layers.data<std::int64_t>()});
  // The sites are in order of y and x already, and the sort is stable.
  const auto bits = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(set.layout.size.z)));
  points.order = backend(set.device()).sort(layers, bits).order;
  return points;
}

PointSet scattered(const PointSet& points) {
  PointSet result = checked("scattered", points);
  const Device device = result.positions.device();
  const ProfileScope profile("scattered", device);
  const Tensor keys = Tensor::empty(result.frames.shape(), DType::int64, device);
  parallel_for(device, keys.count(),
               HashPositions{Position::in(result.positions), keys.data<std::int64_t>()});
  result.order = backend(device).sort(keys, HashPositions::kBits).order;
  return result;
}

}  // namespace lode
