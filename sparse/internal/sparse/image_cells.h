#pragma once

// Voxels as a camera sees them: a sparse 2D grid, in which voxels on one line of sight share a cell.

#include <lode/sparse/voxelize.h>

#include <array>

namespace lode {

struct ImagePlane {
  /// Width and height in pixels. What lies beyond counts as on the border.
  std::array<int, 2> size = {1400, 600};
  /// The side of a cell, in pixels.
  int cell = 1;
};

struct ImageCells {
  /// On a grid of (u, v): the image's columns come first, as in VirConv's published weights.
  Sites sites;
  /// int32 [voxels]: each one's cell, or -1 behind the camera.
  Tensor of_voxel;
  /// int32 [voxels]: their rows, with each cell's side by side. int32 [cells]: where those begin and end.
  Tensor order;
  Tensor starts;
  Tensor ends;
};

/// Projects the centres of sites that are `stride` voxels of the grid wide. `cameras` is [frames, 12]: the
/// rows of each frame's affine map to (u * depth, v * depth, depth).
ImageCells project_voxels(const Sites& voxels, const VoxelGrid& grid, int stride, const Tensor& cameras,
                          const ImagePlane& plane);

/// From [voxels, channels] to the maximum over each cell. On a tie the gradient goes to the first voxel.
SparseTensor pool_image_cells(const Tensor& features, const ImageCells& cells);

}  // namespace lode
