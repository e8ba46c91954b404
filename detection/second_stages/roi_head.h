#pragma once

#include <lode/detection/parts.h>

#include <cstdint>
#include <vector>

#include "second_stages/roi_geometry.h"
#include "second_stages/roi_losses.h"
#include "second_stages/roi_targets.h"

namespace lode {

/// All that second stages share: the choice of RoIs, their targets, the losses and the final boxes. A
/// subclass adds its layers and a `forward`, which for each round of refinement does this:
///
///     RoiOutputs round = choose(batch, proposals, 0);
///     predictor_.predict(features_of(round.rois), batch.key.fork("roi_head"), round);
///     outputs.stages.push_back(round);
class RoiHead : public SecondStage {
 public:
  void assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes, Targets& targets) const override;
  /// Each term is summed over the rounds.
  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override;
  /// The rounds vote: a proposal gets the mean of their boxes and of their logits.
  Tensor candidates(const Outputs& outputs) const override;

 protected:
  /// Reads `sampling`, `jitter`, `targets` and `loss` of `model.second_stage`, and `decode.blend`.
  RoiHead(const Section& recipe, const DetectorInput& input, std::int64_t rounds = 1);

  /// The RoIs of a round, with no predictions yet: in training a sample of `list`, and else all of it.
  RoiOutputs choose(const Batch& batch, const Tensor& list, std::int64_t round) const;
  /// The weight of the losses of RoiOutputs::sides.
  void weigh_side_predictions(float weight) { side_weight_ = weight; }

 private:
  void require_rounds(std::size_t rounds) const;

  /// For each round and class.
  std::vector<std::vector<OverlapRule>> rules_;
  RoiSampling sampling_;
  RoiJitter jitter_;
  RoiLossSettings losses_;
  StageBlend blend_;
  float side_weight_ = 0;
  /// Whether only confidences of 0 and 1 are learnt.
  bool ignores_ramp_ = false;
};

/// `model.second_stage`.
inline Section stage_section(const Section& recipe) {
  return recipe.section("model").section("second_stage");
}

/// For the stages that refine more than once.
inline std::int64_t read_rounds(const Section& recipe) {
  return stage_section(recipe).get_or("rounds", 3, {1, 8});
}

}  // namespace lode
