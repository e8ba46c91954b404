// The two ways from points to a bird's-eye map: through voxels and sparse convolutions, or through pillars.

#include <lode/detection/parts.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "backbones/bev_backbone.h"
#include "backbones/pillar_encoder.h"
#include "backbones/sparse_backbone.h"
#include "backbones/sparse_decoder.h"
#include "backbones/voxel_encoder.h"
#include "engine/check.h"
#include "sparse/neighbours.h"

namespace lode {

/// The voxels of a group of batches are made when the first of them needs its own, so that a method that
/// shows the backbone other clouds wastes nothing.
struct PreparedVoxels {
  struct Group {
    std::vector<std::vector<Tensor>> clouds;
    /// Empty at first. Each is handed out once, so that its kernel maps go with its batch.
    std::vector<std::optional<SparseTensor>> voxels;
  };

  std::shared_ptr<Group> group;
  std::size_t index;
  // By whom, and in which mode.
  const Backbone* maker;
  bool training;

  bool suit(const std::vector<Tensor>& given, const Backbone& user) const {
    const auto is_same = [](const Tensor& a, const Tensor& b) {
      return a.shape() == b.shape() && a.dtype() == b.dtype() && a.is_contiguous() && b.is_contiguous() &&
             a.data<float>() == b.data<float>();
    };
    return maker == &user && training == user.is_training() &&
           std::ranges::equal(group->clouds[index], given, is_same);
  }
};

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
  bool draws_in_inference() const final { return false; }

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

  Scene finish(const Batch& batch, const Sites& voxels, SparseTensor top) const {
    if (batch.backbone_hook) batch.backbone_hook(top);
    const FeatureMap compressed = seen_from_above(top);
    return {.compressed = compressed,
            .map = bev_->forward(compressed),
            .voxel_frames = reshape(slice(voxels.coordinates(), 1, 0, 1), {voxels.count()})};
  }

  void set_virtual_levels(std::vector<LevelShape> levels) { shape_.virtual_levels = std::move(levels); }
  void set_point_channels(std::int64_t channels) { shape_.point_channels = channels; }

 private:
  const BevBackbone* bev_ = nullptr;
  SceneShape shape_{};
};

Section sparse_section(const Section& recipe) {
  return recipe.section("model").section("sparse");
}

Tensor upload_cameras(const Batch& batch) {
  require(!batch.cameras.empty() && batch.cameras.size() % batch.clouds.size() == 0,
          "forward: NRConv needs a camera, or as many, for each of the {} frames, but the batch has {}",
          batch.clouds.size(), batch.cameras.size());
  std::vector<double> maps;
  for (const Affine& camera : batch.cameras) maps.insert(maps.end(), camera.rows.begin(), camera.rows.end());
  return Tensor::from(maps, {std::ssize(batch.cameras), 12}, batch.clouds.front().device());
}

/// With `model.virtual_stream`, the virtual points go through stages of their own, which only a second stage
/// reads.
class VoxelBackbone final : public MapBackbone {
 public:
  VoxelBackbone(const Section& recipe, const DetectorInput& input, const Levels& levels)
      : sparse_(sparse_section(recipe), backbone_norm(recipe.section("model")),
                VoxelEncoder::width(recipe, input)),
        encoder_(recipe, input, with_levels(sparse_.grid_needs(), levels)) {
    add_child("backbone_3d", sparse_);
    add_bev_backbone(recipe, levels, encoder_.grid(), sparse_.stride(),
                     sparse_.finish(sparse_section(recipe), encoder_.grid()), sparse_.levels());
    if (recipe.section("model").has("virtual_stream")) add_virtual_stream(recipe, input);
    if (recipe.section("model").has("decoder")) add_decoder(recipe.section("model"));
  }

  bool has_voxels() const override { return true; }
  bool uses_camera() const override {
    return sparse_.uses_camera() || (stream_ != nullptr && stream_->uses_camera());
  }

  void prepare(std::span<Batch> batches) const override {
    const auto group = std::make_shared<PreparedVoxels::Group>();
    for (Batch& batch : batches) {
      batch.prepared =
          std::make_shared<PreparedVoxels>(PreparedVoxels{group, group->clouds.size(), this, is_training()});
      group->clouds.push_back(clouds_of(batch));
    }
  }

  Scene forward(const Batch& batch, SceneParts parts) const override {
    const SparseBackbone::Context context = {
        encoder_.grid(), uses_camera() ? upload_cameras(batch) : Tensor(), batch.key.fork("discard")};
    const SparseTensor voxels = voxels_of(batch);
    std::vector<SparseTensor> levels;
    const SparseTensor top = sparse_.forward(voxels, context, parts == SceneParts::map ? nullptr : &levels);
    Scene scene = parts == SceneParts::levels ? Scene() : finish(batch, voxels.sites, sparse_.flatten(top));
    if (decoder_ != nullptr && parts == SceneParts::all) {
      SparseTensor decoded = decoder_->forward(levels);
      const int stride = decoder_->shape().stride;
      if (batch.backbone_hook) batch.backbone_hook(decoded);
      scene.points = {voxel_centres(decoded.sites, encoder_.grid(), stride), decoded.features};
    }
    scene.levels = std::move(levels);
    if (stream_ != nullptr) {
      stream_->forward(encoder_.encode(clouds_of(batch), is_training(), Points::virtual_only),
                       {context.grid, context.cameras, context.key.fork("virtual")}, &scene.virtual_levels);
    }
    // Only now, since each stage had to see the one before as it was.
    for (std::vector<SparseTensor>* stream : {&scene.levels, &scene.virtual_levels}) {
      for (std::size_t level = 0; batch.backbone_hook && level < stream->size(); ++level)
        batch.backbone_hook((*stream)[level]);
    }
    return scene;
  }

 private:
  Points main_points() const { return stream_ != nullptr ? Points::measured : Points::all; }

  SparseTensor voxels_of(const Batch& batch) const {
    if (batch.prepared != nullptr && batch.prepared->suit(clouds_of(batch), *this)) {
      PreparedVoxels::Group& group = *batch.prepared->group;
      if (group.voxels.empty()) {
        std::vector<Sites> sites;
        for (const SparseTensor& voxels : encoder_.encode_each(group.clouds, is_training(), main_points())) {
          group.voxels.emplace_back(voxels);
          sites.push_back(voxels.sites);
        }
        sparse_.prepare(sites);
      }
      if (std::optional<SparseTensor> own = std::exchange(group.voxels[batch.prepared->index], std::nullopt))
        return *own;
    }
    return encoder_.encode(clouds_of(batch), is_training(), main_points());
  }

  void add_decoder(const Section& model) {
    decoder_ = &add_child("backbone_3d", std::make_unique<SparseDecoder>(model.section("decoder"),
                                                                         backbone_norm(model), sparse_));
    set_point_channels(decoder_->shape().channels);
  }

  void add_virtual_stream(const Section& recipe, const DetectorInput& input) {
    const Section model = recipe.section("model");
    if (!encoder_.has_sources())
      model.reject("virtual_stream",
                   "needs virtual points: add the group data.virtual, and `source` to data.fields");
    auto stream = std::make_unique<SparseBackbone>(model.section("virtual_stream"), backbone_norm(model),
                                                   VoxelEncoder::width(recipe, input));
    // The published streams share a name, which their layers' names allow.
    const bool shares_name = stream->uses_camera() && !sparse_.uses_camera();
    stream_ = &add_child(shares_name ? "backbone_3d" : "virtual_stream", std::move(stream));
    set_virtual_levels(stream_->levels());
  }

  SparseBackbone sparse_;
  VoxelEncoder encoder_;
  const SparseBackbone* stream_ = nullptr;
  const SparseDecoder* decoder_ = nullptr;
};

class PillarBackbone final : public MapBackbone {
 public:
  PillarBackbone(const Section& recipe, const DetectorInput& input, const Levels& levels)
      : encoder_(recipe, input, with_levels({}, levels)) {
    add_child("vfe.pfn_layers.0", encoder_);
    add_bev_backbone(recipe, levels, encoder_.grid(), 1, encoder_.width(), {});
  }

  Scene forward(const Batch& batch, SceneParts /*parts*/) const override {
    const SparseTensor pillars = encoder_.forward(clouds_of(batch));
    return finish(batch, pillars.sites, pillars);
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
