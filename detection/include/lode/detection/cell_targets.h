#pragma once

// The plainest targets on a bird's-eye map, for a new head to start from.

#include <lode/detection/detector.h>

namespace lode {

/// float32 [rows, columns, 7]: the box moved by the x and y of each cell's middle.
Tensor cell_boxes(const MapGeometry& map, const Box& box, Device device);

/// CenterPoint's heatmap of peaks and its weights. Each box whose centre lies on the map also gets a row: the
/// cell of that centre, the box's own seven numbers as its codes, and its weight.
Targets center_targets(const MapGeometry& map, const PerFrame<TargetBox>& boxes, std::int64_t classes,
                       Device device);

}  // namespace lode
