#include "backbones/voxel_grid.h"

#include <algorithm>
#include <cmath>

#include "engine/check.h"

namespace lode {
namespace {

constexpr double kMaxCellsPerAxis = 1 << 16;
constexpr double kMaxColumns = 1 << 27;  // The bird's-eye map is dense. KITTI's has 2.3 million.

}  // namespace

VoxelGrid fit_grid(const Section& recipe, const Section& encoder, const std::array<float, 3>& voxel,
                   const DetectorInput& input, const GridNeeds& needs) {
  VoxelGrid grid = {
      .origin = input.range_min, .voxel = voxel, .cells = {0, 0, 0}, .headroom = needs.headroom};
  std::array<double, 3> exact{};
  std::array<double, 3> nearest_max{};
  bool fits = true;
  for (int axis = 0; axis < 3; ++axis) {
    exact[axis] = (double{input.range_max[axis]} - input.range_min[axis]) / grid.voxel[axis];
    if (exact[axis] > kMaxCellsPerAxis) {
      encoder.reject(
          "size",
          fmt::format(
              "cuts the range into {:.0f} cells along {}, more than the limit of {}; use larger voxels",
              exact[axis], "xyz"[axis], kMaxCellsPerAxis));
    }
    const auto step = static_cast<double>(axis == 2 ? 1 : needs.multiple);
    const auto least = static_cast<double>(axis == 2 ? needs.least_layers : needs.multiple);
    const double cells = std::max(std::round(exact[axis] / step) * step, least);
    fits = fits && std::abs(cells - exact[axis]) < 0.02;
    nearest_max[axis] = input.range_min[axis] + cells * grid.voxel[axis];
    grid.cells[2 - axis] = static_cast<std::int64_t>(cells);
  }
  if (exact[0] * exact[1] > kMaxColumns) {
    recipe.section("data").reject("range",
                                  fmt::format("is {:.0f} x {:.0f} voxels seen from above, more than the "
                                              "limit of {:.0f}; use a smaller range or larger voxels",
                                              exact[0], exact[1], kMaxColumns));
  }
  if (fits) return grid;
  // Adding zero after rounding turns a tiny negative bound into a plain 0.
  const auto tidy = [](double metres) { return std::round(metres * 1e4) / 1e4 + 0.0; };
  recipe.section("data").reject(
      "range", fmt::format("is {:g} x {:g} x {:g} voxels, but this model needs multiples of {} along x and "
                           "y, and a whole number of at least {} "
                           "along z; the nearest range that fits is [{}, {}, {}, {}, {}, {}]",
                           exact[0], exact[1], exact[2], needs.multiple, needs.least_layers,
                           input.range_min[0], input.range_min[1], input.range_min[2], tidy(nearest_max[0]),
                           tidy(nearest_max[1]), tidy(nearest_max[2])));
}

}  // namespace lode
