// The second stage of Voxel R-CNN (Deng and others, AAAI 2021): voxel features at a grid of points in each
// proposal, and fully connected layers on top.

#include "second_stages/grid_pooling.h"
#include "second_stages/roi_head.h"
#include "second_stages/towers.h"

namespace lode {
namespace {

class VoxelRcnn final : public RoiHead {
 public:
  VoxelRcnn(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : RoiHead(recipe, input),
        pooling_(stage_section(recipe), scene),
        shared_(stage_section(recipe), "shared", pooling_.out_width()),
        predictor_(stage_section(recipe), shared_.out_width(),
                   {.score_tower = "cls_fc_layers",
                    .box_tower = "reg_fc_layers",
                    .score_output = "cls_pred_layer",
                    .box_output = "reg_pred_layer",
                    .score_init = Init::normal(0.01)}) {
    add_child("roi_head.roi_grid_pool_layers", pooling_);
    add_child("roi_head.shared_fc_layer", shared_);
    add_child("roi_head", predictor_);
  }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    const RandomKey key = batch.key.fork("roi_head");
    RoiOutputs round = choose(batch, proposals, 0);
    const Tensor pooled = pooling_.pool(pooling_.prepare(outputs.scene.levels), round.rois);
    predictor_.predict(shared_.forward(pooled, key.fork("shared")), key, round);
    outputs.stages.push_back(round);
  }

 private:
  GridPooling pooling_;
  Tower shared_;
  RoiPredictor predictor_;
};

}  // namespace

std::unique_ptr<SecondStage> make_voxel_rcnn(const Section& recipe, const DetectorInput& input,
                                             const SceneShape& scene) {
  return std::make_unique<VoxelRcnn>(recipe, input, scene);
}

}  // namespace lode
