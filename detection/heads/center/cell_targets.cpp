#include <lode/detection/cell_targets.h>

#include "heads/center/peaks.h"

namespace lode {

Tensor cell_boxes(const MapGeometry& map, const Box& box, Device device) {
  std::vector<float> values;
  for (std::int64_t row = 0; row < map.rows; ++row) {
    for (std::int64_t column = 0; column < map.columns; ++column) {
      const float x = map.origin_x + (static_cast<float>(column) + 0.5F) * map.cell_x;
      const float y = map.origin_y + (static_cast<float>(row) + 0.5F) * map.cell_y;
      values.insert(values.end(), {box.x + x, box.y + y, box.z, box.length, box.width, box.height, box.yaw});
    }
  }
  return Tensor::from(values, {map.rows, map.columns, 7}, device);
}

Targets center_targets(const MapGeometry& map, const PerFrame<TargetBox>& boxes, std::int64_t classes,
                       Device device) {
  const DrawnPeaks drawn =
      draw_peaks(upload_boxes(boxes, std::ssize(boxes), classes, device), map, classes, {});
  std::vector<std::int32_t> cells;
  std::vector<float> codes;
  std::vector<float> weights;
  for (std::int64_t frame = 0; frame < std::ssize(boxes); ++frame) {
    for (const auto& [box, label, weight, velocity] : boxes[frame]) {
      const double row = map.row_of(box.y);
      const double column = map.column_of(box.x);
      if (row < 0 || row >= static_cast<double>(map.rows) || column < 0 ||
          column >= static_cast<double>(map.columns))
        continue;
      cells.push_back(
          static_cast<std::int32_t>((frame * map.rows + static_cast<std::int64_t>(row)) * map.columns +
                                    static_cast<std::int64_t>(column)));
      codes.insert(codes.end(), {box.x, box.y, box.z, box.length, box.width, box.height, box.yaw});
      weights.push_back(weight);
    }
  }
  const std::int64_t count = std::ssize(cells);
  return {.heatmap = drawn.heatmap,
          .heatmap_weights = drawn.weights,
          .cells = Tensor::from(cells, {count}, device),
          .box_codes = Tensor::from(codes, {count, 7}, device),
          .weights = Tensor::from(weights, {count, 1}, device)};
}

}  // namespace lode
