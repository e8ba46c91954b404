// The second stage of PV-RCNN (Shi and others, CVPR 2020). The scene is summed up in keypoints, those on
// objects are given more weight, and a grid of points in each proposal pools the keypoints around it.

#include <lode/engine/ops.h>

#include "second_stages/keypoints/ball_scales.h"
#include "second_stages/keypoints/keypoint_encoder.h"
#include "second_stages/keypoints/keypoint_stage.h"
#include "second_stages/roi_lists.h"

namespace lode {
namespace {

class PvRcnn final : public KeypointStage {
 public:
  PvRcnn(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : KeypointStage(recipe, input),
        encoder_(stage_section(recipe), input, scene),
        pooling_(encoder_.fused_width(), read_ball_scales(stage_section(recipe).section("pooling")),
                 Init::xavier_normal()) {
    const Section pooling = stage_section(recipe).section("pooling");
    pooling.read("grid", grid_, {1, 16});
    pooling.read("aligned", is_aligned_);
    add_child("pfe", encoder_);
    add_child("roi_head.roi_grid_pool_layer", pooling_);
    add_heads(stage_section(recipe), encoder_.width(), pooling_.out_width() * count_of(grid_));
  }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    const Keypoints keypoints = encoder_.forward(batch.clouds, outputs.scene);
    const KeypointOutputs judged =
        outputs.extras.set(point_head().forward(PointSet::of(keypoints.positions), keypoints.features));

    const RoiOutputs round = choose(batch, proposals, 0);
    const RoiGrid grid = grid_points(round.rois, grid_);
    const Tensor pooled = pooling_.forward(judged.points, keypoints.fused * sigmoid(judged.logits),
                                           grid.points, is_aligned_ ? grid.headings : Tensor());
    outputs.stages.push_back(
        predict(batch, round, by_channel(pooled, row_count(round.rois), count_of(grid_))));
  }

 private:
  KeypointEncoder encoder_;
  SetAbstraction pooling_;
  RoiGridSize grid_ = {6, 6, 6};
  bool is_aligned_ = false;
};

}  // namespace

std::unique_ptr<SecondStage> make_pv_rcnn(const Section& recipe, const DetectorInput& input,
                                          const SceneShape& scene) {
  return std::make_unique<PvRcnn>(recipe, input, scene);
}

}  // namespace lode
