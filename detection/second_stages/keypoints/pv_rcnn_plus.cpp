// The second stage of PV-RCNN++ (Shi and others, IJCV 2023). It differs from PV-RCNN's in two ways: the
// keypoints are drawn only near the RoIs, and VectorPool takes the place of set abstraction.

#include <lode/engine/ops.h>

#include "engine/check.h"
#include "second_stages/keypoints/keypoint_geometry.h"
#include "second_stages/keypoints/keypoint_stage.h"
#include "second_stages/keypoints/vector_pool.h"
#include "second_stages/roi_lists.h"

namespace lode {
namespace {

class PvRcnnPlus final : public KeypointStage {
 public:
  PvRcnnPlus(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : KeypointStage(recipe, input),
        scene_(scene),
        low_{input.range_min[0], input.range_min[1]},
        high_{input.range_max[0], input.range_max[1]} {
    const Section keypoints = stage_section(recipe).section("keypoints");
    keypoints.read("count", count_, {1, 65536});
    keypoints.read("sectors", sectors_, {1, 360});
    keypoints.read("margin", margin_, kNotNegative);
    samples_input_ = keypoints.choice("map", {"input", "output"}, "input") == "input";
    is_scattered_ = keypoints.choice("order", {"published", "scattered"}, "published") == "scattered";
    std::int64_t width = map_shape().channels;
    for (const Section& source : keypoints.sections("sources"))
      width += add_source(source, std::ssize(input.fields) - 3);
    const auto fused = keypoints.get_or<std::int64_t>("fused_width", 90, kLayerWidth);
    fusion_ = &add_child("pfe.vsa_point_feature_fusion", std::make_unique<Mlp>(width, Mlp::Widths{fused}));

    const Section pooling = stage_section(recipe).section("pooling");
    pooling.read("grid", grid_, {1, 16});
    pooling.read("aligned", is_aligned_);
    pooling_ = &add_child("roi_head.roi_grid_pool_layer", std::make_unique<VectorPool>(pooling, fused));
    add_heads(stage_section(recipe), width, pooling_->out_width() * count_of(grid_));
  }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    const RoiOutputs round = choose(batch, proposals, 0);
    const PointFeatures scan = {PointSet::of(batch.clouds, low_, high_),
                                slice(concatenate(batch.clouds, 0), 1, 3, batch.clouds.front().size(1))};
    const Tensor rows = sample_by_sector(near_rois(scan.set, round.rois, margin_), count_, sectors_);
    const PointSet keypoints = {gather_rows(scan.set.positions, rows), gather_rows(scan.set.frames, rows),
                                scan.set.frame_count};
    const Tensor features = describe(keypoints, scan, outputs.scene, round.rois);
    const KeypointOutputs judged = outputs.extras.set(point_head().forward(keypoints, features));

    const RoiGrid grid = grid_points(round.rois, grid_);
    const PointSet places = PointSet::of(grid.points);
    const Tensor pooled =
        pooling_->forward(keypoints, fusion_->forward(features) * sigmoid(judged.logits), places,
                          is_aligned_ ? reshape(grid.headings, {places.frames.count(), 2}) : Tensor());
    outputs.stages.push_back(
        predict(batch, round, by_channel(pooled, row_count(round.rois), count_of(grid_))));
  }

 private:
  struct Source {
    int level;  // 0 for the points of the scan, and else a stage of the sparse backbone.
    /// Unless 0, only what is this near to the RoIs is read.
    float margin;
    const VectorPool* pool;
  };

  /// Returns its width.
  std::int64_t add_source(const Section& source, std::int64_t point_features) {
    const int level = source.get<int>("level", {0, static_cast<double>(scene_.levels.size())});
    if (!sources_.empty() && level <= sources_.back().level)
      source.reject("level", "the levels must rise from one source to the next");
    const auto earlier = std::ranges::count_if(sources_, [](const Source& each) { return each.level > 0; });
    const VectorPool& pool =
        add_child(level == 0 ? "pfe.SA_rawpoints" : fmt::format("pfe.SA_layers.{}", earlier),
                  std::make_unique<VectorPool>(
                      source, level == 0 ? point_features : scene_.levels[level - 1].channels));
    sources_.push_back({level, source.get_or("margin", 0.0F, kNotNegative), &pool});
    return pool.out_width();
  }

  const MapShape& map_shape() const { return samples_input_ ? scene_.compressed : scene_.map; }

  Tensor describe(const PointSet& keypoints, const PointFeatures& scan, const Scene& scene,
                  const Tensor& rois) const {
    std::vector parts = {
        sample_map(samples_input_ ? scene.compressed : scene.map, map_shape().geometry, keypoints)};
    for (const Source& source : sources_) {
      PointFeatures points = scan;
      if (source.level > 0) {
        const SparseTensor& level = scene.levels.at(source.level - 1);
        points = {voxel_centres(level.sites, scene_.grid, scene_.levels[source.level - 1].stride),
                  level.features};
      }
      if (is_scattered_) points.set = scattered(points.set);
      if (source.margin > 0) points.set = near_rois(points.set, rois, source.margin);
      parts.push_back(source.pool->forward(points.set, points.features, keypoints));
    }
    return concatenate(parts, 1);
  }

  SceneShape scene_;
  std::array<float, 2> low_;
  std::array<float, 2> high_;
  std::int64_t count_ = 4096;
  int sectors_ = 6;
  float margin_ = 1.6F;
  bool samples_input_ = true;
  bool is_scattered_ = false;
  std::vector<Source> sources_;
  const Mlp* fusion_ = nullptr;
  RoiGridSize grid_ = {6, 6, 6};
  bool is_aligned_ = false;
  const VectorPool* pooling_ = nullptr;
};

}  // namespace

std::unique_ptr<SecondStage> make_pv_rcnn_plus(const Section& recipe, const DetectorInput& input,
                                               const SceneShape& scene) {
  return std::make_unique<PvRcnnPlus>(recipe, input, scene);
}

}  // namespace lode
