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
Tensor weights_of_codes(const HeadLossWeights& w, float velocity, const BoxCoder& coder, Device device) {
  std::vector<float> weights = {w.offset, w.offset, w.z, w.size, w.size, w.size};
  if (coder.has_axis) weights.insert(weights.end(), 2, 0);
  weights.insert(weights.end(), 2, w.yaw);
  if (coder.has_velocity) weights.insert(weights.end(), 2, velocity);
  return Tensor::from(weights, {coder.codes()}, device);
}

}  // namespace

std::pair<Tensor, Tensor> CenterHead::object_counts(const Targets& targets) const {
  const Device device = targets.heatmap.device();
  std::vector<std::int32_t> class_groups;
  for (int label = 0; label < classes_; ++label) class_groups.push_back(groups_.of(label));
  const Tensor groups = Tensor::from(class_groups, {classes_}, device);
  const Tensor peaks = reshape(sum(reshape(equal(targets.heatmap, 1), {-1, classes_}), 0), {classes_});
  const Tensor counts = maximum(scatter_rows(peaks, groups, groups_.count), 1);
  const Tensor for_each_row = Tensor::zeros({targets.picks.count(), 1}, counts.dtype(), device) + counts;
  return {gather_rows(counts, groups),
          gather_rows(reshape(for_each_row, {for_each_row.count(), 1}), targets.picks)};
}

std::vector<LossTerm> CenterHead::loss(const Outputs& outputs, const Targets& targets) const {
  Tensor heatmap_weights = targets.heatmap_weights;
  Tensor row_weights = targets.weights;
  Tensor predicted = checked_codes("loss", outputs, targets.cells);
  // Each term is a sum over the batch, divided by the number of objects. Groups each have their own number.
  Tensor objects = maximum(sum(equal(targets.heatmap, 1)), 1);
  if (groups_.count > 1) {
    const auto [of_class, of_row] = object_counts(targets);
    heatmap_weights = heatmap_weights / of_class;
    row_weights = row_weights / of_row;
    objects = Tensor::full({}, 1, objects.dtype(), objects.device());
    predicted =
        gather_rows(reshape(predicted, {predicted.size(0) * groups_.count, box_channels()}), targets.picks);
  }
  const Tensor heatmap = sum(heatmap_focal_loss(outputs.heatmap_logits, targets.heatmap) * heatmap_weights);
  std::vector<LossTerm> terms = {{"heatmap", heatmap * weights_.heatmap / objects}};
  const auto add_term = [&](std::string name, const Tensor& losses) {
    terms.push_back({std::move(name), sum(losses * row_weights) / objects});
  };

  const Tensor code_weights = weights_of_codes(weights_, velocity_weight_, coder_, predicted.device());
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
