#pragma once

#include <lode/engine/views.h>

#include <algorithm>
#include <iterator>

#include "second_stages/keypoints/point_head.h"
#include "second_stages/roi_head.h"
#include "second_stages/towers.h"

namespace lode {

/// A second stage that pools keypoints, which a point head learns to judge. Its constructor ends with
/// `add_heads`.
class KeypointStage : public RoiHead {
 public:
  void assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes, Targets& targets) const final {
    RoiHead::assign(outputs, boxes, targets);
    targets.extras.set(point_head_->assign(outputs.extras.get<KeypointOutputs>(), boxes));
  }

  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const final {
    std::vector<LossTerm> terms = RoiHead::loss(outputs, targets);
    std::ranges::move(
        point_head_->loss(outputs.extras.get<KeypointOutputs>(), targets.extras.get<KeypointTargets>()),
        std::back_inserter(terms));
    return terms;
  }

 protected:
  using RoiHead::RoiHead;

  /// Takes the widths of a keypoint's features, and of an RoI's.
  void add_heads(const Section& stage, std::int64_t keypoint_width, std::int64_t roi_width,
                 PointHead::Parts parts = PointHead::Parts::ignored) {
    point_head_ = &add_child("point_head", std::make_unique<PointHead>(stage, keypoint_width, parts));
    shared_ = &add_child("roi_head.shared_fc_layer", std::make_unique<Tower>(stage, "shared", roi_width));
    predictor_ = &add_child("roi_head", std::make_unique<RoiPredictor>(stage, shared_->out_width()));
  }

  const PointHead& point_head() const { return *point_head_; }

  /// From each RoI's pooled features [rows, roi_width] to its predictions.
  RoiOutputs predict(const Batch& batch, RoiOutputs round, const Tensor& pooled) const {
    const RandomKey key = batch.key.fork("roi_head");
    predictor_->predict(shared_->forward(pooled, key.fork("shared")), key, round);
    return round;
  }

  /// From [rows, places..., channels] to [rows, channels * places], as the published layers expect it.
  static Tensor by_channel(const Tensor& pooled, std::int64_t rows, std::int64_t places) {
    const std::int64_t channels = pooled.size(-1);
    return reshape(permute(reshape(pooled, {rows, places, channels}), {0, 2, 1}), {rows, channels * places});
  }

 private:
  const PointHead* point_head_ = nullptr;
  const Tower* shared_ = nullptr;
  const RoiPredictor* predictor_ = nullptr;
};

}  // namespace lode
