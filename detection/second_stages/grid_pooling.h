#pragma once

#include <lode/data/recipe.h>
#include <lode/detection/scene.h>

#include <cstdint>
#include <vector>

#include "second_stages/roi_geometry.h"
#include "sparse/voxel_pooling.h"

namespace lode {

/// Features of RoIs, from the voxels of the sparse backbone around a grid of points in each.
class GridPooling : public Module {
 public:
  using Prepared = std::vector<VoxelPooling::Prepared>;

  /// Reads the group `key` of `stage`, which is `model.second_stage`.
  GridPooling(const Section& stage, std::string_view key, const VoxelGrid& grid,
              const std::vector<LevelShape>& shapes);
  GridPooling(const Section& stage, const SceneShape& scene)
      : GridPooling(stage, "pooling", scene.grid, scene.levels) {}

  std::int64_t out_width() const { return out_width_; }

  /// The work that all rounds share.
  Prepared prepare(const std::vector<SparseTensor>& levels) const;
  /// From a list of RoIs to [rows, out_width()]: by grid point, then level, then scale, then channel.
  Tensor pool(const Prepared& prepared, const Tensor& rois) const;

 private:
  struct Source {
    std::size_t level;
    const VoxelPooling* pooling;
  };

  RoiGridSize grid_ = {6, 6, 6};
  bool is_aligned_ = false;
  std::vector<Source> sources_;
  std::int64_t out_width_ = 0;
};

}  // namespace lode
