#pragma once

// The heatmap that a head should predict: a Gaussian peak for each object.

#include <lode/detection/scene.h>

#include <cstdint>

#include "heads/target_boxes.h"

namespace lode {

/// A peak's radius is about how far a box can move and keep `gaussian_overlap`, and at least `min_radius`
/// cells.
struct PeakSettings {
  float gaussian_overlap = 0.1F;
  int min_radius = 2;
};

/// Reads `model.targets`.
PeakSettings read_peak_settings(const Section& recipe);

/// An object on the map. The radius is -1 if its centre is off the map, and then it is no target.
struct Peak {
  float x, y;  // In cells.
  std::int32_t column, row, radius;
};

struct DrawnPeaks {
  /// Records (see records.h) of Peak, one for each box.
  Tensor peaks;
  /// As in Targets.
  Tensor heatmap, weights;
};

DrawnPeaks draw_peaks(const TargetBoxes& boxes, const MapGeometry& map, std::int64_t classes,
                      const PeakSettings& settings);

}  // namespace lode
