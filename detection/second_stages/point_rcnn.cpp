// The second stage of PointRCNN (Shi, Wang and Li, CVPR 2019). It takes the points of each RoI into the RoI's
// own frame, and treats them as a small scan of their own, with a PointNet++ of its own.

#include <lode/engine/ops.h>

#include "engine/check.h"
#include "layers/abstraction_level.h"
#include "layers/mlp.h"
#include "second_stages/roi_head.h"
#include "second_stages/roi_lists.h"
#include "second_stages/roi_points.h"
#include "second_stages/towers.h"

namespace lode {
namespace {

class PointRcnn final : public RoiHead {
 public:
  PointRcnn(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : RoiHead(recipe, input) {
    const Section pooling = stage_section(recipe).section("pooling");
    pooling.read("points", count_, {1, 4096});
    pooling.read("margin", margin_, kNotNegative);
    pooling.read("places", has_places_);
    pooling.read("detach", is_detached_);

    const auto linear = [this](std::string name, std::int64_t in, std::int64_t out) {
      const WeightOptions options = {.weight_init = Init::xavier_normal(), .bias_init = Init::constant(0)};
      return &add_child(std::move(name), std::make_unique<Linear>(in, out, options));
    };
    std::int64_t width = has_places_ ? 8 : 5;
    for (const std::int64_t out : read_widths(pooling, "widths", {128, 128})) {
      lift_.push_back(linear(fmt::format("roi_head.xyz_up_layer.{}", 2 * lift_.size()), width, out));
      width = out;
    }
    merge_ = linear("roi_head.merge_down_layer.0", width + scene.point_channels, width);

    const auto next_name = [this] { return fmt::format("roi_head.SA_modules.{}", levels_.size()); };
    for (const Section& level : pooling.sections("levels")) {
      levels_.push_back(
          &add_child(next_name(), std::make_unique<AbstractionLevel>(level, width, Init::xavier_normal())));
      width = levels_.back()->out_width();
    }
    whole_ = &add_child(next_name() + ".mlps.0",
                        std::make_unique<Mlp>(3 + width, read_widths(pooling, "whole", {256, 256, 512})));
    predictor_ =
        &add_child("roi_head", std::make_unique<RoiPredictor>(stage_section(recipe), whole_->out_width()));
  }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    RoiOutputs round = choose(batch, proposals, 0);
    PointFeatures points = pool(outputs, round.rois);
    for (const AbstractionLevel* level : levels_) points = level->forward(points);

    const std::int64_t rois = row_count(round.rois);
    const Tensor each =
        whole_->forward(concatenate({points.set.positions.to(points.features.dtype()), points.features}, 1));
    const Tensor largest = max(reshape(each, {rois, each.size(0) / rois, each.size(1)}), 1);
    predictor_->predict(reshape(largest, {rois, each.size(1)}), batch.key.fork("roi_head"), round);
    outputs.stages.push_back(round);
  }

 private:
  /// The same number of points for each RoI, which is a frame of the result.
  PointFeatures pool(const Outputs& outputs, const Tensor& rois) const {
    constexpr double kFullRange = 70;
    const auto& [scan, features] = outputs.scene.points;
    const Tensor scores = sigmoid(max(reshape(outputs.heatmap_logits.detach(), {features.size(0), -1}), 1));
    const Tensor ranges = sqrt(sum(scan.positions * scan.positions, 1)) / kFullRange - 0.5;

    const Tensor boxes = boxes_of(rois, margin_);
    const Neighbours inside = box_query(scan, boxes, count_);
    std::vector parts = {inside.offsets,
                         gather_rows(concatenate({scores.to(DType::float32), ranges}, 1), inside.rows)};
    if (has_places_) parts.push_back(relative_offsets(inside, boxes));
    // These layers have no batch norm, so a point that fills many slots passes them once.
    Tensor x = concatenate(parts, 1).to(features.dtype());
    for (const Linear* layer : lift_) x = relu(layer->forward(x));
    x = relu(merge_->forward(
        concatenate({x, gather_rows(is_detached_ ? features.detach() : features, inside.rows)}, 1)));

    const Tensor slots = repeated_pairs(inside);
    return {PointSet::of(reshape(gather_rows(inside.offsets, slots), {row_count(rois), count_, 3})),
            gather_rows(x, slots)};
  }

  std::int64_t count_ = 512;
  /// Added to each size of an RoI.
  float margin_ = 0;
  /// Whether a point also has its offset as a share of the RoI's size. The offset alone does not tell where
  /// the RoI ends.
  bool has_places_ = false;
  /// As published, the backbone learns nothing from this stage.
  bool is_detached_ = true;
  std::vector<const Linear*> lift_;
  const Linear* merge_ = nullptr;
  std::vector<const AbstractionLevel*> levels_;
  const Mlp* whole_ = nullptr;
  const RoiPredictor* predictor_ = nullptr;
};

}  // namespace

std::unique_ptr<SecondStage> make_point_rcnn(const Section& recipe, const DetectorInput& input,
                                             const SceneShape& scene) {
  return std::make_unique<PointRcnn>(recipe, input, scene);
}

}  // namespace lode
