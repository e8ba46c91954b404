#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include <algorithm>
#include <iterator>

#include "heads/center/center_head.h"

namespace lode {

std::pair<Tensor, Tensor> CenterHead::object_counts(const Targets& targets) const {
  const Device device = targets.heatmap.device();
  std::vector<std::int32_t> class_groups;
  for (int label = 0; label < classes_; ++label) class_groups.push_back(groups_.of(label));
  const Tensor groups = Tensor::from(class_groups, {classes_}, device);
  const Tensor peaks = reshape(sum(reshape(equal(targets.heatmap, 1), {-1, classes_}), 0), {classes_});
  const Tensor counts = maximum(scatter_rows(peaks, groups, groups_.count), 1);
  const Tensor& picks = targets.extras.get<GroupTargets>().picks;
  const Tensor for_each_row = Tensor::zeros({picks.count(), 1}, counts.dtype(), device) + counts;
  return {gather_rows(counts, groups), gather_rows(reshape(for_each_row, {for_each_row.count(), 1}), picks)};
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
    predicted = gather_rows(reshape(predicted, {predicted.size(0) * groups_.count, box_channels()}),
                            targets.extras.get<GroupTargets>().picks);
  }
  const Tensor heatmap = sum(heatmap_focal_loss(outputs.heatmap_logits, targets.heatmap) * heatmap_weights);
  std::vector<LossTerm> terms = {{"heatmap", heatmap * box_loss_.weights().heatmap / objects}};
  std::ranges::move(box_loss_.terms(predicted, targets.box_codes, row_weights, objects),
                    std::back_inserter(terms));
  return terms;
}

}  // namespace lode
