#pragma once

#include <lode/detection/detector.h>

#include <cstdint>

#include "layers/mlp.h"
#include "second_stages/keypoints/keypoints.h"

namespace lode {

/// Tells the keypoints on objects from the rest, and perhaps on which part of its object each lies.
class PointHead : public Module {
 public:
  enum class Parts : std::uint8_t { ignored, predicted };

  /// `stage` is `model.second_stage`. Reads `point_head`.
  PointHead(const Section& stage, std::int64_t in, Parts parts = Parts::ignored);

  /// The features are [points, in].
  KeypointOutputs forward(const PointSet& points, const Tensor& features) const;
  KeypointTargets assign(const KeypointOutputs& outputs, const PerFrame<TargetBox>& boxes) const;
  /// The focal loss, and the cross-entropy of the parts, over the batch's number of keypoints in boxes.
  std::vector<LossTerm> loss(const KeypointOutputs& outputs, const KeypointTargets& targets) const;

 private:
  const Mlp* scores_ = nullptr;
  const Mlp* parts_ = nullptr;
  float margin_ = 0.2F;
  float loss_weight_ = 1;
};

}  // namespace lode
