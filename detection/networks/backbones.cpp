// The two ways from points to a bird's-eye map: through voxels and sparse convolutions, or through pillars.

#include <lode/engine/views.h>

#include "networks/bev_backbone.h"
#include "networks/parts.h"
#include "networks/pillar_encoder.h"
#include "networks/sparse_backbone.h"
#include "networks/voxel_encoder.h"

namespace lode {
namespace {

using Levels = std::vector<BevBackbone::Level>;

GridNeeds with_levels(GridNeeds needs, const Levels& levels) {
  needs.multiple *= BevBackbone::deepest_stride(levels);
  return needs;
}

/// The map whose cells are stride / upsample voxels wide.
MapGeometry map_of(const VoxelGrid& grid, int stride, int upsample) {
  const float scale = static_cast<float>(stride) / static_cast<float>(upsample);
  return {.origin_x = grid.origin[0],
          .origin_y = grid.origin[1],
          .cell_x = grid.voxel[0] * scale,
          .cell_y = grid.voxel[1] * scale,
          .rows = grid.cells[1] / stride * upsample,
          .columns = grid.cells[2] / stride * upsample};
}

/// What both do once they have a map.
class MapBackbone : public Backbone {
 public:
  const SceneShape& shape() const final { return shape_; }

 protected:
  /// The map has cells of `stride` voxels and `channels` channels.
  void add_bev_backbone(const Section& recipe, const Levels& levels, const VoxelGrid& grid, int stride,
                        std::int64_t channels, const std::vector<LevelShape>& sparse_levels) {
    bev_ = &add_child("backbone_2d", std::make_unique<BevBackbone>(levels, channels,
                                                                   backbone_norm(recipe.section("model"))));
    shape_ = {
        .grid = grid,
        .levels = sparse_levels,
        .compressed = {map_of(grid, stride, 1), channels},
        .map = {map_of(grid, stride * levels.front().stride, levels.front().upsample), bev_->out_width()}};
  }

  static const std::vector<Tensor>& clouds_of(const Batch& batch) {
    return batch.backbone_clouds.empty() ? batch.clouds : batch.backbone_clouds;
  }

  Scene finish(const Batch& batch, const Sites& voxels, SparseTensor top, int stride) const {
    if (batch.backbone_hook) batch.backbone_hook(top, stride);
    const FeatureMap compressed = seen_from_above(top);
    return {.compressed = compressed,
            .map = bev_->forward(compressed),
            .voxel_frames = reshape(slice(voxels.coordinates(), 1, 0, 1), {voxels.count()})};
  }

 private:
  const BevBackbone* bev_ = nullptr;
  SceneShape shape_{};
};

class VoxelBackbone final : public MapBackbone {
 public:
  VoxelBackbone(const Section& recipe, const DetectorInput& input, const Levels& levels)
      : sparse_(recipe.section("model"), VoxelEncoder::width(recipe, input)),
        encoder_(recipe, input, with_levels(sparse_.grid_needs(), levels)) {
    add_child("backbone_3d", sparse_);
    add_bev_backbone(recipe, levels, encoder_.grid(), sparse_.stride(), sparse_.finish(encoder_.grid()),
                     sparse_.levels());
  }

  Scene forward(const Batch& batch, bool keep_levels) const override {
    const SparseTensor voxels = encoder_.encode(clouds_of(batch), is_training());
    std::vector<SparseTensor> levels;
    Scene scene = finish(batch, voxels.sites, sparse_.forward(voxels, keep_levels ? &levels : nullptr),
                         sparse_.stride());
    // Only now, since each stage had to see the one before as it was.
    for (std::size_t level = 0; batch.backbone_hook && level < levels.size(); ++level)
      batch.backbone_hook(levels[level], shape().levels[level].stride);
    scene.levels = std::move(levels);
    return scene;
  }

 private:
  SparseBackbone sparse_;
  VoxelEncoder encoder_;
};

class PillarBackbone final : public MapBackbone {
 public:
  PillarBackbone(const Section& recipe, const DetectorInput& input, const Levels& levels)
      : encoder_(recipe, input, with_levels({}, levels)) {
    add_child("vfe.pfn_layers.0", encoder_);
    add_bev_backbone(recipe, levels, encoder_.grid(), 1, encoder_.width(), {});
  }

  Scene forward(const Batch& batch, bool /*keep_levels*/) const override {
    const SparseTensor pillars = encoder_.forward(clouds_of(batch));
    return finish(batch, pillars.sites, pillars, 1);
  }

 private:
  PillarEncoder encoder_;
};

}  // namespace

std::unique_ptr<Backbone> make_voxel_backbone(const Section& recipe, const DetectorInput& input) {
  return std::make_unique<VoxelBackbone>(recipe, input, BevBackbone::read_levels(recipe.section("model")));
}

std::unique_ptr<Backbone> make_pillar_backbone(const Section& recipe, const DetectorInput& input) {
  return std::make_unique<PillarBackbone>(recipe, input, BevBackbone::read_levels(recipe.section("model")));
}

}  // namespace lode
