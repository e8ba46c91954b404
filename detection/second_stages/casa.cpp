// The second stage of CasA (Wu and others, IEEE TGRS 2022), on Voxel R-CNN's pooling. Each round refines the
// boxes of the one before, with attention to what the earlier rounds saw. Only that attention is a round's
// own.

#include <lode/engine/ops.h>

#include "engine/check.h"
#include "second_stages/grid_pooling.h"
#include "second_stages/part_map.h"
#include "second_stages/roi_head.h"
#include "second_stages/round_attention.h"
#include "second_stages/towers.h"

namespace lode {
namespace {

class Casa final : public RoiHead {
 public:
  Casa(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : RoiHead(recipe, input, read_rounds(recipe)),
        pooling_(stage_section(recipe), scene),
        shared_(stage_section(recipe), "shared", pooling_.out_width()),
        predictor_(stage_section(recipe), 2 * shared_.out_width(),
                   {.score_tower = "cls_layers.0",
                    .box_tower = "reg_layers.0",
                    .score_init = Init::normal(0.01),
                    .box_init = Init::normal(0.01)}),
        parts_(recipe, scene.map) {
    add_child("roi_head.roi_grid_pool_layers", pooling_);
    add_child("roi_head.shared_fc_layers.0", shared_);
    add_child("roi_head", predictor_);
    add_child("roi_head.conv_part", parts_);

    const std::int64_t width = shared_.out_width();
    const std::int64_t heads = read_attention_heads(stage_section(recipe), width);
    for (std::int64_t round = 0; round < read_rounds(recipe); ++round) {
      attentions_.push_back(&add_child(fmt::format("roi_head.cross_attention_layers.{}", round),
                                       std::make_unique<RoundAttention>(width, heads)));
    }
  }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    const GridPooling::Prepared levels = pooling_.prepare(outputs.scene.levels);
    const Tensor parts = parts_.forward(outputs.scene.map);
    std::vector<Tensor> history;
    for (std::int64_t index = 0; index < std::ssize(attentions_); ++index) {
      const RandomKey key = batch.key.fork("roi_head").fork(index);
      const Tensor list =
          index == 0 ? proposals : refine_rois(outputs.stages.back().rois, outputs.stages.back().codes);
      RoiOutputs round = choose(batch, list, index);
      const Tensor rows = shared_.forward(pooling_.pool(levels, round.rois), key.fork("shared"));
      predictor_.predict(attentions_[index]->advance(history, round.origins, rows), key, round);
      round.logits = round.logits + parts_.scores(parts, round.rois);
      outputs.stages.push_back(round);
    }
  }

 private:
  GridPooling pooling_;
  Tower shared_;
  RoiPredictor predictor_;
  PartMap parts_;
  std::vector<const RoundAttention*> attentions_;
};

}  // namespace

std::unique_ptr<SecondStage> make_casa(const Section& recipe, const DetectorInput& input,
                                       const SceneShape& scene) {
  return std::make_unique<Casa>(recipe, input, scene);
}

}  // namespace lode
