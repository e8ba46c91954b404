#include "keypoints/point_head.h"

#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include "engine/check.h"
#include "keypoints/keypoint_geometry.h"
#include "second_stage/roi_targets.h"

namespace lode {

PointHead::PointHead(const Section& stage, std::int64_t in) {
  const Section head = stage.section("point_head");
  head.read("margin", margin_, kNotNegative);
  head.read("loss", loss_weight_, kNotNegative);
  const auto widths = head.get_or<std::vector<std::int64_t>>("widths", {256, 256}, kLayerWidth);
  if (widths.size() > 8) head.reject("widths", "takes at most 8 widths, one for each layer");
  const auto item = [this](std::size_t offset) {
    return fmt::format("cls_layers.{}", 3 * layers_.size() + offset);
  };
  for (const std::int64_t width : widths) {
    layers_.push_back(&add_child(
        "", std::make_unique<Normed<Linear>>(LayerNames{item(0), item(1)}, NormOptions{.relu = true}, in,
                                             width, WeightOptions{.bias = false})));
    in = width;
  }
  output_ = &add_child(item(0), std::make_unique<Linear>(in, 1));
}

Tensor PointHead::forward(const Tensor& features) const {
  Tensor x = features;
  for (const Normed<Linear>* layer : layers_) x = layer->forward(x);
  return output_->forward(x);
}

KeypointTargets PointHead::assign(const KeypointOutputs& outputs, const PerFrame<TargetBox>& boxes) const {
  return keypoint_targets(outputs.positions, list_boxes(boxes, outputs.positions.device()), margin_);
}

LossTerm PointHead::loss(const KeypointOutputs& outputs, const KeypointTargets& targets) const {
  const Tensor total = sum(sigmoid_focal_loss(outputs.logits, targets.labels) * targets.weights);
  return {"keypoints", total * loss_weight_ / maximum(sum(targets.labels), 1)};
}

}  // namespace lode
