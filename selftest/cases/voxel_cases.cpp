// Into sparse tensors and out of them.

#include <lode/sparse/voxelize.h>

#include <array>
#include <cmath>
#include <map>

#include "cases/sparse_grids.h"
#include "cases/suite.h"
#include "engine/check.h"
#include "sparse/voxel_points.h"

namespace lode::selftest {
namespace {

void add_conversion_cases(Suite& suite, const Dims& cells, double share) {
  const Input coordinates = random_cells(suite, cells, share);
  const std::vector<Input> inputs{suite.variable({coordinates.array.size(0), 3}), coordinates};
  const std::string variant = fmt::format("{:.0f}% of {}", 100 * share, cells.text());
  suite.add({"make_sparse", variant, inputs,
             [=](const Tensors& x) {
               const SparseTensor sparse = to_sparse(x[0], x[1], cells);
               return Tensors{sparse.features, sparse.sites.coordinates()};
             },
             [=](const Arrays& x) { return sparsify(densify(x[0], x[1], cells), occupancy(x[1], cells)); }});
  suite.add({"to_dense", variant, inputs,
             [=](const Tensors& x) { return to_dense(to_sparse(x[0], x[1], cells)); },
             [=](const Arrays& x) { return densify(x[0], x[1], cells); }});
}

/// Takes the points one by one, opening voxels and filling them until the limits are reached.
Arrays voxelize_reference(const Arrays& clouds, const VoxelGrid& grid, const VoxelLimits& limits) {
  const Dims cells = followed_by({std::ssize(clouds)}, grid.cells);
  const std::int64_t fields = clouds[0].size(1);
  Array sums(followed_by(cells, {fields}));
  Array counts(followed_by(cells, {1}));
  for (std::int64_t batch = 0; batch < cells[0]; ++batch) {
    const Array& cloud = clouds[batch];
    std::int64_t opened = 0;
    for (std::int64_t point = 0; point < cloud.size(0); ++point) {
      Dims place{batch, 0, 0, 0, 0};
      bool inside = true;
      for (int axis = 0; axis < 3; ++axis) {
        const auto position = static_cast<float>(cloud.at({point, axis}));
        place[3 - axis] =
            static_cast<std::int64_t>(std::floor((position - grid.origin[axis]) / grid.voxel[axis]));
        inside = inside && place[3 - axis] >= 0 && place[3 - axis] < cells[3 - axis];
      }
      if (!inside) continue;
      double& count = counts.at(place);
      if (count == 0 && limits.voxels_per_cloud > 0 && opened++ >= limits.voxels_per_cloud) continue;
      if (count > 0 && count == static_cast<double>(limits.points_per_voxel)) continue;
      ++count;
      for (place[4] = 0; place[4] < fields; ++place[4]) sums.at(place) += cloud.at({point, place[4]});
    }
  }
  return sparsify(tabulate(sums.shape, [&](const Dims& i) { return sums.at(i) / counts.at(i); }), counts);
}

void add_voxelize_case(Suite& suite, const Dims& cloud_sizes, const VoxelLimits& limits) {
  // The points spill over every side.
  const VoxelGrid grid{.origin = {-0.9F, -0.8F, -0.7F}, .voxel = {0.1F, 0.15F, 0.3F}, .cells = {5, 11, 17}};
  std::vector<Input> clouds;
  for (const std::int64_t size : cloud_sizes) clouds.push_back(suite.constant({size, 4}));
  suite.add_float32({"voxelize",
                     fmt::format("{} points, limits {} and {}", cloud_sizes.text(), limits.points_per_voxel,
                                 limits.voxels_per_cloud),
                     clouds,
                     [=](const Tensors& x) {
                       const SparseTensor voxels = voxelize(x, grid, limits);
                       return Tensors{voxels.features, voxels.sites.coordinates()};
                     },
                     [=](const Arrays& x) { return voxelize_reference(x, grid, limits); }});
}

Array first_points_reference(const Arrays& clouds, const VoxelGrid& grid) {
  // Each voxel's turn, under its frame, y, x and z, which is also the order of the rows.
  std::map<std::array<double, 4>, std::int64_t> turns;
  for (std::int64_t frame = 0; frame < std::ssize(clouds); ++frame) {
    for (std::int64_t point = 0; point < clouds[frame].size(0); ++point) {
      std::array<double, 4> cell{static_cast<double>(frame)};
      bool inside = true;
      for (int axis = 0; axis < 3; ++axis) {
        const auto position = static_cast<float>(clouds[frame].at({point, axis}));
        cell[3 - axis] = std::floor((position - grid.origin[axis]) / grid.voxel[axis]);
        inside = inside && cell[3 - axis] >= 0 && cell[3 - axis] < static_cast<double>(grid.cells[2 - axis]);
      }
      if (inside) turns.emplace(std::array{cell[0], cell[2], cell[3], cell[1]}, std::ssize(turns));
    }
  }
  Array order({std::ssize(turns)});
  double row = 0;
  for (const auto& [cell, turn] : turns) order.at({turn}) = row++;
  return order;
}

void add_first_points_case(Suite& suite, const Dims& cloud_sizes) {
  const VoxelGrid grid{.origin = {-0.9F, -0.8F, -0.7F}, .voxel = {0.2F, 0.3F, 0.3F}, .cells = {4, 5, 8}};
  std::vector<Input> clouds;
  for (const std::int64_t size : cloud_sizes) clouds.push_back(suite.constant({size, 4}));
  suite.add_float32(
      {"order_of_first_points", fmt::format("{} points", cloud_sizes.text()), clouds,
       [=](const Tensors& x) { return order_of_first_points(voxelize(x, grid, {}).sites, x, grid); },
       [=](const Arrays& x) { return first_points_reference(x, grid); }});
}

}  // namespace

void add_voxel_cases(Suite& suite) {
  add_conversion_cases(suite, {2, 3, 5, 4}, 0.4);
  add_conversion_cases(suite, {3, 6, 7}, 0.4);
  add_conversion_cases(suite, {2, 3, 2, 2}, 0);
  add_voxelize_case(suite, {0}, {});
  add_voxelize_case(suite, {5003, 1, 300}, {});
  add_voxelize_case(suite, {0, 3001, 0, 40, 1500}, {.points_per_voxel = 2, .voxels_per_cloud = 300});
  add_first_points_case(suite, {0});
  add_first_points_case(suite, {700, 0, 90});
}

}  // namespace lode::selftest
