// VirConv's operations: sites seen by a camera, and discarded.

#include <algorithm>
#include <cmath>

#include "cases/sparse_grids.h"
#include "cases/suite.h"
#include "engine/check.h"
#include "sparse/discard.h"
#include "sparse/image_cells.h"

namespace lode::selftest {
namespace {

constexpr int kStride = 2;
constexpr ImagePlane kPlane = {.size = {20, 11}, .cell = 3};
constexpr std::int64_t kColumns = 7;
constexpr std::int64_t kRows = 4;

VoxelGrid grid_around_camera() {
  return {.origin = {-1, -1.5F, -0.75F}, .voxel = {0.25F, 0.25F, 0.125F}, .cells = {12, 12, 16}};
}

/// Both look along x from within the grid, so some voxels lie behind them and some beside the image.
Input two_cameras() {
  return given({2, 12},
               {10.3, -9, 0, 0.1, 5.2, 0, -9, 0.1, 1, 0, 0, 0, 9.1, 7, 1, 3, 5.7, 1, -7, 2, 1, 0.1, 0, 0.3});
}

/// (frame, u, v), or nothing behind the camera.
Dims pixel_of(const Dims& voxel, const Array& cameras) {
  const VoxelGrid grid = grid_around_camera();
  std::array<double, 3> seen{};
  for (int row = 0; row < 3; ++row) {
    seen[row] = cameras.at({voxel[0], 4 * row + 3});
    for (int axis = 0; axis < 3; ++axis) {
      const double centre =
          grid.origin[axis] + (static_cast<double>(voxel[3 - axis]) + 0.5) * kStride * grid.voxel[axis];
      seen[row] += cameras.at({voxel[0], 4 * row + axis}) * centre;
    }
  }
  if (seen[2] <= 0) return {};
  const auto cell = [&](int axis) {
    return static_cast<std::int64_t>(std::clamp(seen[axis] / seen[2], 0.0, kPlane.size[axis] - 1.0)) /
           kPlane.cell;
  };
  return {voxel[0], cell(0), cell(1)};
}

/// The maxima and the coordinates of the cells.
Arrays pooled_reference(const Array& features, const Array& voxels, const Array& cameras) {
  Array maxima({2, kColumns, kRows, features.size(1)});
  Array occupied({2, kColumns, kRows, 1});
  for (std::int64_t row = 0; row < features.size(0); ++row) {
    const Dims pixel = pixel_of(cell_of(voxels, row), cameras);
    if (pixel.rank() == 0) continue;
    const bool is_first = occupied.at(followed_by(pixel, {0}))++ == 0;
    for (std::int64_t channel = 0; channel < features.size(1); ++channel) {
      double& most = maxima.at(followed_by(pixel, {channel}));
      if (is_first || features.at({row, channel}) > most) most = features.at({row, channel});
    }
  }
  return sparsify(maxima, occupied);
}

void add_projection_cases(Suite& suite, double share) {
  const Dims cells = {2, 6, 6, 8};
  const Input voxels = random_cells(suite, cells, share);
  const std::vector<Input> inputs{suite.distinct({voxels.array.size(0), 2}), voxels, two_cameras()};
  const std::string variant = fmt::format("{:.0f}% of {}", 100 * share, cells.text());
  const auto project = [=](const SparseTensor& x, const Tensor& cameras) {
    return project_voxels(x.sites, grid_around_camera(), kStride, cameras, kPlane);
  };
  suite.add({"max_over_cells", variant, inputs,
             [=](const Tensors& x) {
               const SparseTensor sparse = to_sparse(x[0], x[1], cells);
               const SparseTensor pooled = max_over_cells(sparse.features, project(sparse, x[2]));
               return Tensors{pooled.features, pooled.sites.coordinates()};
             },
             [](const Arrays& x) { return pooled_reference(x[0], x[1], x[2]); }});
  suite.add({"project_voxels",
             variant,
             {suite.constant({voxels.array.size(0), 1}), voxels, two_cameras()},
             [=](const Tensors& x) { return project(to_sparse(x[0], x[1], cells), x[2]).of_row; },
             [=](const Arrays& x) {
               const Array sorted = sparsify(densify(x[0], x[1], cells), occupancy(x[1], cells))[1];
               const Array pixels = pooled_reference(x[0], x[1], x[2])[1];
               return tabulate({sorted.size(0)}, [&](const Dims& i) {
                 const Dims pixel = pixel_of(cell_of(sorted, i[0]), x[2]);
                 std::int64_t row = pixels.size(0) - 1;
                 while (row >= 0 && !(cell_of(pixels, row) == pixel)) --row;
                 return static_cast<double>(row);
               });
             }});
}

void add_discard_case(Suite& suite, double rate) {
  const Dims cells = {2, 3, 5, 4};
  const Input voxels = random_cells(suite, cells, 0.5);
  const RandomKey key = suite.next_key();
  suite.add({"discard_sites",
             fmt::format("at the rate {}", rate),
             {suite.variable({voxels.array.size(0), 3}), voxels},
             [=](const Tensors& x) {
               const SparseTensor kept = discard_sites(to_sparse(x[0], x[1], cells), rate, key);
               return Tensors{kept.features, kept.sites.coordinates()};
             },
             [=](const Arrays& x) {
               Array occupied = occupancy(x[1], cells);
               for_each_index(occupied.shape, [&](const Dims& i) {
                 const std::int64_t number = ((i[0] * cells[2] + i[2]) * cells[3] + i[3]) * cells[1] + i[1];
                 if (key.uniform(number) < rate) occupied.at(i) = 0;
               });
               return sparsify(densify(x[0], x[1], cells), occupied);
             }});
}

}  // namespace

void add_image_cases(Suite& suite) {
  for (const double share : {0.15, 0.0}) add_projection_cases(suite, share);
  for (const double rate : {0.3, 1.0}) add_discard_case(suite, rate);
}

}  // namespace lode::selftest
