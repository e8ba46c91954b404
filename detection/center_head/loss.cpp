#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include "center_head/center_head.h"

namespace lode {
namespace {

Tensor channel(const Tensor& rows, std::int64_t index) {
  return slice(rows, 1, index, index + 1);
}

Tensor product_of_three(const Tensor& rows) {
  return channel(rows, 0) * channel(rows, 1) * channel(rows, 2);
}

Tensor sizes_of(const Tensor& codes) {
  return exp(clamp(slice(codes, 1, BoxCoder::kSize, BoxCoder::kSize + 3), -BoxCoder::kMaxLogSize,
                   BoxCoder::kMaxLogSize));
}

/// The IoU that each predicted box would have if its heading were right, [n, 1]. Unlike L1 it weighs an error
/// by the box's size in that direction, as the metric does, and it lets position and size make up for each
/// other.
Tensor aligned_overlaps(const MapGeometry& map, const Tensor& predicted, const Tensor& wanted) {
  const Tensor error = slice(predicted, 1, 0, 3) - slice(wanted, 1, 0, 3);
  const Tensor dx = channel(error, 0) * map.cell_x;
  const Tensor dy = channel(error, 1) * map.cell_y;
  const Tensor cos_yaw = channel(wanted, BoxCoder::kHeading);
  const Tensor sin_yaw = channel(wanted, BoxCoder::kHeading + 1);
  const Tensor shift =
      concatenate({dx * cos_yaw + dy * sin_yaw, dy * cos_yaw - dx * sin_yaw, channel(error, 2)}, 1);
  const Tensor size = sizes_of(predicted);
  const Tensor true_size = sizes_of(wanted);
  const Tensor shared =
      product_of_three(relu(minimum((size + true_size) * 0.5 - abs(shift), minimum(size, true_size))));
  return shared / (product_of_three(size) + product_of_three(true_size) - shared);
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
  const Tensor code_weights = Tensor::from(weights_.codes, {coder_.codes()}, predicted.device());
  add_term("box", l1_loss(slice(predicted, 1, 0, coder_.codes()), targets.box_codes) * code_weights);
  if (coder_.has_axis) {
    const auto heading = [](const Tensor& codes) {
      return slice(codes, 1, BoxCoder::kHeading, BoxCoder::kAxis);
    };
    const Tensor forwardness = sum(heading(predicted) * heading(targets.box_codes), 1);
    add_term("direction", softplus(-forwardness) * weights_.direction);
  }
  if (weights_.overlap > 0)
    add_term("overlap", (1 - aligned_overlaps(coder_.map, predicted, targets.box_codes)) * weights_.overlap);
  if (weights_.quality > 0) {
    const Tensor overlaps = code_overlaps(coder_, predicted, targets.box_codes);
    add_term("quality",
             binary_cross_entropy(channel(predicted, coder_.codes()), overlaps) * weights_.quality);
  }
  return terms;
}

}  // namespace lode
