#pragma once

// A model sees only its range, and may have learnt only the view ahead. To cover a whole scan, it is shown
// the scan turned, and what lies beyond its reach in windows.

#include <lode/detection/detector.h>

#include <functional>
#include <string>
#include <vector>

#include "detection/training_frame.h"

namespace lode {

using DetectPart = std::function<std::vector<Detection>(const PointCloud& points)>;

/// The boxes of a placed scan, by falling score. It adds to `steps` what it did, and if it adds nothing, the
/// boxes are those of `detect(scan)`.
std::vector<Detection> cover_scan(const PointCloud& scan, const TrainingFrame& frame,
                                  const DetectorInput& input, const DetectPart& detect,
                                  std::vector<std::string>& steps);

}  // namespace lode
