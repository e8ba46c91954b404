// From labelled boxes to what the head should predict: a Gaussian peak for each, and its codes near the peak.

#include <lode/engine/parallel_for.h>

#include "engine/arguments.h"
#include "engine/profile.h"
#include "heads/center/center_head.h"
#include "heads/target_boxes.h"
#include "layers/records.h"

namespace lode {
namespace {

/// Each object has a square of rows, one for each cell within reach. They share its weight, the nearer the
/// more.
struct EncodeBoxes {
  const ListedBox* objects;
  const Peak* peaks;
  const std::int32_t* frame_starts;
  BoxCoder coder;
  ClassGroups groups;
  int reach;
  std::int32_t* cells;
  std::int32_t* picks;
  float* codes;
  float* weights;

  LODE_HOST_DEVICE static float squared_distance(const Peak& peak, std::int64_t row, std::int64_t column) {
    const float across = static_cast<float>(column) + 0.5F - peak.x;
    const float down = static_cast<float>(row) + 0.5F - peak.y;
    return across * across + down * down;
  }

  /// An object has its own cell, and those around it that are on the map and no nearer to the centre of
  /// another of its group.
  LODE_HOST_DEVICE bool claims(std::int64_t index, std::int64_t row, std::int64_t column) const {
    const Peak peak = peaks[index];
    if (peak.radius < 0 || row < 0 || row >= coder.map.rows || column < 0 || column >= coder.map.columns)
      return false;
    if (row == peak.row && column == peak.column) return true;
    const std::int32_t frame = objects[index].frame;
    for (std::int64_t other = frame_starts[frame]; other < frame_starts[frame + 1]; ++other) {
      if (peaks[other].radius >= 0 && groups.of(objects[other].label) == groups.of(objects[index].label) &&
          squared_distance(peaks[other], row, column) < squared_distance(peak, row, column))
        return false;
    }
    return true;
  }

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const Peak peak = peaks[index];
    const ListedBox object = objects[index];
    const std::int64_t side = 2 * reach + 1;
    const std::int64_t first = index * side * side;
    float total = 0;
    for (std::int64_t slot = first; slot < first + side * side; ++slot) {
      const std::int64_t row = peak.row - reach + (slot - first) / side;
      const std::int64_t column = peak.column - reach + (slot - first) % side;
      picks[slot] = static_cast<std::int32_t>(slot * groups.count + groups.of(object.label));
      if (!claims(index, row, column)) continue;
      cells[slot] =
          static_cast<std::int32_t>((object.frame * coder.map.rows + row) * coder.map.columns + column);
      coder.encode(object.box, row, column, codes + slot * coder.codes());
      coder.encode(object.velocity, codes + slot * coder.codes());
      weights[slot] = 1 / (1 + squared_distance(peak, row, column));
      total += weights[slot];
    }
    for (std::int64_t slot = first; slot < first + side * side && total > 0; ++slot)
      weights[slot] = weights[slot] / total * object.weight;
  }
};

struct CodeOverlaps {
  BoxCoder coder;
  const float* predicted;
  std::int64_t predicted_width;
  const float* wanted;
  float* overlaps;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    overlaps[row] = iou_3d(coder.decode(predicted + row * predicted_width, 0, 0),
                           coder.decode(wanted + row * coder.codes(), 0, 0));
  }
};

}  // namespace

Targets CenterHead::assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const {
  require_own("assign", outputs);
  const Dims shape = outputs.heatmap_logits.shape();
  const Device device = outputs.heatmap_logits.device();
  const ProfileScope profile("center_targets", device);
  const TargetBoxes list = upload_boxes(boxes, shape[0], classes_, device);
  const auto& [objects, frame_starts] = list;
  const std::int64_t count = list.count();
  const auto [peaks, heatmap, heatmap_weights] = draw_peaks(list, coder_.map, classes_, peaks_);

  const std::int64_t slots = count * (2 * reach_ + 1) * (2 * reach_ + 1);
  const Tensor picks = Tensor::empty({slots}, DType::int32, device);
  Targets targets = {.heatmap = heatmap,
                     .heatmap_weights = heatmap_weights,
                     .cells = Tensor::full({slots}, -1, DType::int32, device),
                     .box_codes = Tensor::zeros({slots, coder_.codes()}, DType::float32, device),
                     .weights = Tensor::zeros({slots, 1}, DType::float32, device),
                     .extras = Extras::of(GroupTargets{picks})};
  parallel_for(
      device, count,
      EncodeBoxes{records<ListedBox>(objects), records<Peak>(peaks), frame_starts.data<std::int32_t>(),
                  coder_, groups_, reach_, targets.cells.data<std::int32_t>(), picks.data<std::int32_t>(),
                  targets.box_codes.data<float>(), targets.weights.data<float>()},
      32);
  return targets;
}

Tensor code_overlaps(const BoxCoder& coder, const Tensor& predicted, const Tensor& wanted) {
  require_shape("code_overlaps", "the true codes", wanted, {predicted.size(0), coder.codes()});
  const ProfileScope profile("code_overlaps", predicted.device());
  const Tensor a = predicted.detach().contiguous();
  const Tensor b = wanted.contiguous();
  Tensor overlaps = Tensor::empty({a.size(0), 1}, DType::float32, a.device());
  parallel_for(a.device(), a.size(0),
               CodeOverlaps{coder, a.data<float>(), a.size(1), b.data<float>(), overlaps.data<float>()}, 256);
  return overlaps;
}

}  // namespace lode
