#pragma once

#include <lode/sparse/voxelize.h>

#include <vector>

namespace lode {

/// Voxels together with the points that they keep.
struct VoxelPoints {
  /// What `voxelize` gives.
  SparseTensor means;
  /// [points, fields]: the clouds, one after the other.
  Tensor points;
  /// int32 [points]: their rows, with each voxel's side by side in their own order.
  Tensor order;
  /// int32 [voxels]: where each voxel's begin in `order`, and how many of them it keeps.
  Tensor starts;
  Tensor counts;
};

VoxelPoints group_by_voxel(const std::vector<Tensor>& clouds, const VoxelGrid& grid,
                           const VoxelLimits& limits);

/// int32 [sites]: the rows of voxels in the order in which the clouds' points first reach them. Those that no
/// point reaches come last.
Tensor order_of_first_points(const Sites& voxels, const std::vector<Tensor>& clouds, const VoxelGrid& grid);

}  // namespace lode
