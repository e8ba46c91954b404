#include "second_stages/keypoints/point_head.h"

#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include "second_stages/keypoints/keypoint_geometry.h"
#include "second_stages/roi_targets.h"

namespace lode {

PointHead::PointHead(const Section& stage, std::int64_t in, Parts parts) {
  const Section head = stage.section("point_head");
  head.read("margin", margin_, kNotNegative);
  head.read("loss", loss_weight_, kNotNegative);
  const Mlp::Widths widths = read_widths(head, "widths", {256, 256}, 0);
  scores_ = &add_child("cls_layers", std::make_unique<Mlp>(in, widths, 1));
  if (parts == Parts::predicted) parts_ = &add_child("part_reg_layers", std::make_unique<Mlp>(in, widths, 3));
}

KeypointOutputs PointHead::forward(const PointSet& points, const Tensor& features) const {
  return {points, scores_->forward(features), parts_ == nullptr ? Tensor() : parts_->forward(features)};
}

KeypointTargets PointHead::assign(const KeypointOutputs& outputs, const PerFrame<TargetBox>& boxes) const {
  return keypoint_targets(outputs.points, list_boxes(boxes, outputs.logits.device()), margin_);
}

std::vector<LossTerm> PointHead::loss(const KeypointOutputs& outputs, const KeypointTargets& targets) const {
  const Tensor inside = maximum(sum(targets.labels), 1);
  const Tensor scores = sum(sigmoid_focal_loss(outputs.logits, targets.labels) * targets.weights);
  std::vector<LossTerm> terms = {{"keypoints", scores * loss_weight_ / inside}};
  if (parts_ == nullptr) return terms;
  const Tensor parts =
      sum(binary_cross_entropy(outputs.part_logits, targets.parts) * (targets.labels * targets.weights));
  terms.push_back({"parts", parts * loss_weight_ / (3 * inside)});
  return terms;
}

}  // namespace lode
