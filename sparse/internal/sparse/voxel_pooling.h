#pragma once

#include <lode/nn/module.h>
#include <lode/sparse/voxelize.h>

#include <array>
#include <cstdint>
#include <vector>

#include "sparse/neighbours.h"

namespace lode {

/// Voxel RoI pooling (Deng and others, "Voxel R-CNN", AAAI 2021) of one level of a sparse backbone: features
/// at any point, from the voxels around it. Scale s holds "mlps_in.s", "mlps_pos.s" and "mlps_out.s".
class VoxelPooling : public Module {
 public:
  struct Scale {
    /// Cells to either side, as (z, y, x).
    std::array<int, 3> reach = {4, 4, 4};
    float radius = 0;
    std::int64_t neighbours = 16;
    std::int64_t width = 32;
  };

  /// The part of the work that does not depend on the queries.
  struct Prepared {
    PointSet centres;
    std::vector<Tensor> values;  // For each scale, [voxels, width].
  };

  /// The level has `in` channels, and its cells are `stride` voxels of the grid wide.
  VoxelPooling(std::int64_t in, const VoxelGrid& grid, int stride, const std::vector<Scale>& scales);

  /// The sum of the scales' widths.
  std::int64_t out_width() const { return out_width_; }

  Prepared prepare(const SparseTensor& level) const;
  /// From float32 points [frames, n, 3] to [frames * n, out_width()]. For `headings`, see `turned`.
  Tensor pool(const Prepared& level, const Tensor& points, const Tensor& headings = {}) const;

 private:
  class Branch;

  VoxelGrid grid_;
  int stride_;
  std::int64_t out_width_ = 0;
  std::vector<const Branch*> branches_;
};

}  // namespace lode
