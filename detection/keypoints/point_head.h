#pragma once

#include <cstdint>
#include <vector>

#include "detection/detector.h"
#include "detection/keypoints.h"
#include "networks/normed.h"

namespace lode {

/// Tells the keypoints on objects from the rest. Layer i is "cls_layers.(3i)", and its norm the next item.
class PointHead : public Module {
 public:
  /// `stage` is `model.second_stage`. Reads `point_head`.
  PointHead(const Section& stage, std::int64_t in);

  /// From [rows, in] to logits [rows, 1].
  Tensor forward(const Tensor& features) const;
  KeypointTargets assign(const KeypointOutputs& outputs, const PerFrame<TargetBox>& boxes) const;
  /// The focal loss, over the batch's number of keypoints in boxes.
  LossTerm loss(const KeypointOutputs& outputs, const KeypointTargets& targets) const;

 private:
  std::vector<const Normed<Linear>*> layers_;
  const Linear* output_ = nullptr;
  float margin_ = 0.2F;
  float loss_weight_ = 1;
};

}  // namespace lode
