#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include "center_head/center_head.h"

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

/// One for each code of the coder.
Tensor weights_of_codes(const HeadLossWeights& w, const BoxCoder& coder, Device device) {
  std::vector<float> weights = {w.offset, w.offset, w.z, w.size, w.size, w.size};
  if (coder.has_axis) weights.insert(weights.end(), 2, 0);
  weights.insert(weights.end(), 2, w.yaw);
  return Tensor::from(weights, {coder.codes()}, device);
}

}  // namespace

std::vector<LossTerm> CenterHead::loss(const Outputs& outputs, const Targets& targets) const {
  // Each term is a sum over the batch, divided by the number of objects.
  const Tensor objects = maximum(sum(equal(targets.heatmap, 1)), 1);
  const Tensor heatmap =
      sum(heatmap_focal_loss(outputs.heatmap_logits, targets.heatmap) * targets.heatmap_weights);
  std::vector<LossTerm> terms = {{"heatmap", heatmap * weights_.heatmap / objects}};
  const auto add_term = [&](std::string name, const Tensor& losses) {
    terms.push_back({std::move(name), sum(losses * targets.weights) / objects});
  };

  const Tensor predicted = checked_codes("loss", outputs, targets.cells);
  const Tensor code_weights = weights_of_codes(weights_, coder_, predicted.device());
  add_term("box", l1_loss(slice(predicted, 1, 0, coder_.codes()), targets.box_codes) * code_weights);
  if (coder_.has_axis) {
    const auto heading = [](const Tensor& codes) {
      return slice(codes, 1, BoxCoder::kHeading, BoxCoder::kAxis);
    };
    const Tensor forwardness = sum(heading(predicted) * heading(targets.box_codes), 1);
    add_term("direction", softplus(-forwardness) * direction_weight_);
  }
  if (weights_.overlap > 0)
    add_term("overlap",
             (1 - aligned_code_overlaps(coder_.map, predicted, targets.box_codes)) * weights_.overlap);
  if (weights_.quality > 0) {
    const Tensor overlaps = code_overlaps(coder_, predicted, targets.box_codes);
    add_term("quality",
             binary_cross_entropy(channel(predicted, coder_.codes()), overlaps) * weights_.quality);
  }
  return terms;
}

}  // namespace lode
