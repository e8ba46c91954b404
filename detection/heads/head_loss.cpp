#include "heads/head_loss.h"

#include <lode/engine/ops.h>

namespace lode {
namespace {

Tensor product_of_three(const Tensor& rows) {
  return channel(rows, 0) * channel(rows, 1) * channel(rows, 2);
}

}  // namespace

HeadLossWeights read_loss_weights(const Section& recipe) {
  const Section section = recipe.section("model").section("loss");
  HeadLossWeights weights;
  section.read("heatmap", weights.heatmap, kNotNegative);
  section.read("offset", weights.offset, kNotNegative);
  section.read("z", weights.z, kNotNegative);
  section.read("size", weights.size, kNotNegative);
  section.read("yaw", weights.yaw, kNotNegative);
  section.read("overlap", weights.overlap, kNotNegative);
  section.read("quality", weights.quality, kNotNegative);
  return weights;
}

ScoreRule read_score_rule(const Section& recipe, const HeadLossWeights& weights) {
  const Section decode = recipe.section("decode");
  ScoreRule rule;
  decode.read("quality_power", rule.quality_power, {0, 16});
  if (rule.quality_power > 0 && weights.quality == 0) {
    decode.reject(
        "quality_power",
        "needs a model that predicts quality; set it to 0, or train with model.loss.quality above 0");
  }
  return rule;
}

Tensor channel(const Tensor& rows, std::int64_t index) {
  return slice(rows, 1, index, index + 1);
}

Tensor aligned_overlaps(const Tensor& error, const Tensor& size, const Tensor& true_size,
                        const Tensor& true_heading) {
  const Tensor dx = channel(error, 0);
  const Tensor dy = channel(error, 1);
  const Tensor cos_yaw = channel(true_heading, 0);
  const Tensor sin_yaw = channel(true_heading, 1);
  const Tensor shift =
      concatenate({dx * cos_yaw + dy * sin_yaw, dy * cos_yaw - dx * sin_yaw, channel(error, 2)}, 1);
  const Tensor shared =
      product_of_three(relu(minimum((size + true_size) * 0.5 - abs(shift), minimum(size, true_size))));
  return shared / (product_of_three(size) + product_of_three(true_size) - shared);
}

}  // namespace lode
