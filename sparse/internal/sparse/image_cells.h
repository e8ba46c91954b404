#pragma once

// Voxels as a camera sees them: a sparse 2D grid, in which voxels on one line of sight share a cell.

#include <lode/sparse/voxelize.h>

#include <array>

#include "sparse/cell_groups.h"

namespace lode {

struct ImagePlane {
  /// Width and height in pixels. What lies beyond counts as on the border.
  std::array<int, 2> size = {1400, 600};
  /// The side of a cell, in pixels.
  int cell = 1;
};

/// Projects the centres of sites that are `stride` voxels of the grid wide. `cameras` is [frames * n, 12]:
/// the rows of each of a frame's affine maps to (u * depth, v * depth, depth). Of several cameras that see a
/// voxel, it goes to the one whose axis is nearest. One behind all cameras has no cell.
///
/// The result has a grid of (u, v) for each camera: the columns come first, as in VirConv's published
/// weights.
CellGroups project_voxels(const Sites& voxels, const VoxelGrid& grid, int stride, const Tensor& cameras,
                          const ImagePlane& plane);

}  // namespace lode
