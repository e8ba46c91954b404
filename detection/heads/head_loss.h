#pragma once

// What the heads' losses and scores have in common.

#include <lode/data/recipe.h>
#include <lode/engine/host_device.h>
#include <lode/engine/math.h>
#include <lode/engine/tensor.h>

#include <cstdint>

namespace lode {

struct HeadLossWeights {
  float heatmap = 1;
  /// On the codes of a box.
  float offset = 2, z = 2, size = 2, yaw = 2;
  /// On 1 - aligned_overlaps.
  float overlap = 0;
  /// Unless zero, one more channel follows a box's codes: the logit of its IoU with its object.
  float quality = 0;
};

/// Reads `model.loss`.
HeadLossWeights read_loss_weights(const Section& recipe);

/// A box's score is its class's probability times its predicted IoU to a power.
struct ScoreRule {
  float quality_power = 0;

  LODE_HOST_DEVICE static float probability(float logit) { return 1 / (1 + math::exp(-logit)); }

  /// The quality's logit is read only if it counts.
  LODE_HOST_DEVICE float score(float objectness, const float* quality) const {
    return quality_power > 0 ? objectness * math::pow(probability(*quality), quality_power) : objectness;
  }
};

/// Reads `decode.quality_power`.
ScoreRule read_score_rule(const Section& recipe, const HeadLossWeights& weights);

/// One column of a matrix, as [n, 1].
Tensor channel(const Tensor& rows, std::int64_t index);

/// The IoU that each predicted box would have if its heading were right, [n, 1]. Unlike L1 it weighs an error
/// by the box's size in that direction, as the metric does, and it lets position and size make up for each
/// other. `error` (of the centre) and the sizes are [n, 3] in metres; `true_heading` is [n, 2], cos and sin.
Tensor aligned_overlaps(const Tensor& error, const Tensor& size, const Tensor& true_size,
                        const Tensor& true_heading);

}  // namespace lode
