#include "heads/center/box_loss.h"

#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

namespace lode {
namespace {

Tensor sizes_of(const Tensor& codes) {
  return exp(clamp(slice(codes, 1, BoxCoder::kSize, BoxCoder::kSize + 3), -BoxCoder::kMaxLogSize,
                   BoxCoder::kMaxLogSize));
}

Tensor aligned_code_overlaps(const MapGeometry& map, const Tensor& predicted, const Tensor& wanted) {
  const Tensor unit = Tensor::from(std::vector{map.cell_x, map.cell_y, 1.0F}, {3}, predicted.device());
  return aligned_overlaps((slice(predicted, 1, 0, 3) - slice(wanted, 1, 0, 3)) * unit, sizes_of(predicted),
                          sizes_of(wanted), slice(wanted, 1, BoxCoder::kHeading, BoxCoder::kAxis));
}

}  // namespace

BoxCoder read_box_coder(const Section& recipe, const MapGeometry& map) {
  const Section head = recipe.section("model").section("head");
  return {map, head.get_or("axis", false), head.has("velocity") && head.get<bool>("velocity")};
}

BoxLoss::BoxLoss(const Section& recipe, const BoxCoder& coder)
    : coder_(coder), weights_(read_loss_weights(recipe)) {
  const Section loss = recipe.section("model").section("loss");
  if (coder.has_axis) loss.read("direction", direction_weight_, kNotNegative);
  if (coder.has_velocity) loss.read("velocity", velocity_weight_, kNotNegative);
  if (loss.has("knee")) loss.read("knee", knee_, kNotNegative);
}

Tensor BoxLoss::code_weights(Device device) const {
  const HeadLossWeights& w = weights_;
  std::vector<float> weights = {w.offset, w.offset, w.z, w.size, w.size, w.size};
  if (coder_.has_axis) weights.insert(weights.end(), 2, 0);
  weights.insert(weights.end(), 2, w.yaw);
  if (coder_.has_velocity) weights.insert(weights.end(), 2, velocity_weight_);
  return Tensor::from(weights, {coder_.codes()}, device);
}

std::vector<LossTerm> BoxLoss::terms(const Tensor& predicted, const Tensor& wanted, const Tensor& row_weights,
                                     const Tensor& objects) const {
  std::vector<LossTerm> terms;
  const auto add_term = [&](std::string name, const Tensor& losses) {
    terms.push_back({std::move(name), sum(losses * row_weights) / objects});
  };
  const Tensor codes = slice(predicted, 1, 0, coder_.codes());
  add_term("box", (knee_ > 0 ? smooth_l1_loss(codes, wanted, knee_) : l1_loss(codes, wanted)) *
                      code_weights(codes.device()));
  if (coder_.has_axis) {
    const auto heading = [](const Tensor& rows) {
      return slice(rows, 1, BoxCoder::kHeading, BoxCoder::kAxis);
    };
    const Tensor forwardness = sum(heading(predicted) * heading(wanted), 1);
    add_term("direction", softplus(-forwardness) * direction_weight_);
  }
  if (weights_.overlap > 0)
    add_term("overlap", (1 - aligned_code_overlaps(coder_.map, predicted, wanted)) * weights_.overlap);
  if (weights_.quality > 0) {
    const Tensor overlaps = code_overlaps(coder_, predicted, wanted);
    add_term("quality",
             binary_cross_entropy(channel(predicted, coder_.codes()), overlaps) * weights_.quality);
  }
  return terms;
}

}  // namespace lode
