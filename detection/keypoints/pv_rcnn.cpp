// The second stage of PV-RCNN (Shi and others, CVPR 2020). The scene is summed up in keypoints, those on
// objects are given more weight, and a grid of points in each proposal pools the keypoints around it.

#include <lode/engine/ops.h>

#include "keypoints/ball_scales.h"
#include "keypoints/keypoint_encoder.h"
#include "keypoints/point_head.h"
#include "second_stage/roi_head.h"
#include "second_stage/towers.h"

namespace lode {
namespace {

/// Features of RoIs, from the keypoints around a grid of points in each.
class KeypointPooling : public Module {
 public:
  KeypointPooling(const Section& pooling, std::int64_t in)
      : abstraction_(in, read_ball_scales(pooling), Init::xavier_normal()) {
    pooling.read("grid", grid_, {1, 16});
    pooling.read("aligned", is_aligned_);
    add_child("", abstraction_);
  }

  std::int64_t out_width() const { return abstraction_.out_width() * points(); }

  /// [rows, out_width()]: by channel, and then by grid point.
  Tensor pool(const Tensor& keypoints, const Tensor& features, const Tensor& rois) const {
    const RoiGrid grid = grid_points(rois, grid_);
    const Tensor pooled = abstraction_.forward(PointSet::of(keypoints), features, grid.points,
                                               is_aligned_ ? grid.headings : Tensor());
    const std::int64_t rows = rois.size(0) * rois.size(1);
    return reshape(permute(reshape(pooled, {rows, points(), pooled.size(1)}), {0, 2, 1}),
                   {rows, out_width()});
  }

 private:
  std::int64_t points() const { return std::int64_t{grid_[0]} * grid_[1] * grid_[2]; }

  SetAbstraction abstraction_;
  RoiGridSize grid_ = {6, 6, 6};
  bool is_aligned_ = false;
};

class PvRcnn final : public RoiHead {
 public:
  PvRcnn(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : RoiHead(recipe, input),
        encoder_(stage_section(recipe), input, scene),
        point_head_(stage_section(recipe), encoder_.width()),
        pooling_(stage_section(recipe).section("pooling"), encoder_.fused_width()),
        shared_(stage_section(recipe), "shared", pooling_.out_width()),
        predictor_(stage_section(recipe), shared_.out_width()) {
    add_child("pfe", encoder_);
    add_child("point_head", point_head_);
    add_child("roi_head.roi_grid_pool_layer", pooling_);
    add_child("roi_head.shared_fc_layer", shared_);
    add_child("roi_head", predictor_);
  }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    const Keypoints keypoints = encoder_.forward(batch.clouds, outputs.scene);
    outputs.keypoints = {keypoints.positions, point_head_.forward(keypoints.features)};

    const RandomKey key = batch.key.fork("roi_head");
    RoiOutputs round = choose(batch, proposals, 0);
    const Tensor pooled =
        pooling_.pool(keypoints.positions, keypoints.fused * sigmoid(outputs.keypoints.logits), round.rois);
    predictor_.predict(shared_.forward(pooled, key.fork("shared")), key, round);
    outputs.stages.push_back(round);
  }

  void assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes, Targets& targets) const override {
    RoiHead::assign(outputs, boxes, targets);
    targets.keypoints = point_head_.assign(outputs.keypoints, boxes);
  }

  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override {
    std::vector<LossTerm> terms = RoiHead::loss(outputs, targets);
    terms.push_back(point_head_.loss(outputs.keypoints, targets.keypoints));
    return terms;
  }

 private:
  KeypointEncoder encoder_;
  PointHead point_head_;
  KeypointPooling pooling_;
  Tower shared_;
  RoiPredictor predictor_;
};

}  // namespace

std::unique_ptr<SecondStage> make_pv_rcnn(const Section& recipe, const DetectorInput& input,
                                          const SceneShape& scene) {
  return std::make_unique<PvRcnn>(recipe, input, scene);
}

}  // namespace lode
