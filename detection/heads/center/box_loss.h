#pragma once

#include <lode/detection/detector.h>

#include <cstdint>
#include <vector>

#include "heads/center/box_coder.h"
#include "heads/head_loss.h"

namespace lode {

/// The losses on boxes that are encoded as BoxCoder's.
class BoxLoss {
 public:
  /// Reads `model.loss`.
  BoxLoss(const Section& recipe, const BoxCoder& coder);

  const HeadLossWeights& weights() const { return weights_; }
  /// Of a predicted box: its codes, and perhaps its quality.
  std::int64_t channels() const { return coder_.codes() + (weights_.quality > 0 ? 1 : 0); }

  /// From [n, channels()] and [n, codes]. Each term is the sum over the rows, times `row_weights` [n, 1],
  /// over `objects`.
  std::vector<LossTerm> terms(const Tensor& predicted, const Tensor& wanted, const Tensor& row_weights,
                              const Tensor& objects) const;

 private:
  /// One for each code.
  Tensor code_weights(Device device) const;

  BoxCoder coder_;
  HeadLossWeights weights_;
  /// With an axis, the heading only has to point the right way, so a classifier's loss replaces its L1.
  float direction_weight_ = 1;
  float velocity_weight_ = 1;
  /// Below this an error counts squared.
  double knee_ = 0;
};

/// Reads `axis` and `velocity` of `model.head`.
BoxCoder read_box_coder(const Section& recipe, const MapGeometry& map);

/// For each row of predicted and true codes [n, at least coder.codes()], the IoU of the two boxes: [n, 1].
Tensor code_overlaps(const BoxCoder& coder, const Tensor& predicted, const Tensor& wanted);

}  // namespace lode
