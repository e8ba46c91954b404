#pragma once

// Where `lode track` gets its detections from.

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "data/box_folder.h"
#include "data/drive.h"
#include "detection/pipeline.h"

namespace lode {

struct DetectedScan {
  /// Of its result file.
  std::string name;
  /// Its place in its sequence, as KITTI's tracking files count.
  std::int64_t number = 0;
  std::vector<Detection> found;
  std::optional<Calibration> calibration;
  /// One for each detection, if they come from such a file.
  std::vector<ImageBox> image_boxes;
};

struct DetectedSequence {
  std::string name;
  std::vector<DetectedScan> scans;
  /// Its parts, which together have those scans in order.
  std::vector<Drive> drives;
};

struct Detections {
  std::vector<std::string> classes;
  std::vector<DetectedSequence> sequences;
};

Detections detect_in_drives(Pipeline& pipeline, const Dataset& dataset, const Reporter& reporter);

/// The dataset gives the times, poses and calibration.
Detections read_for_drives(const BoxFolder& results, const Dataset& dataset, const Reporter& reporter);

/// Without a dataset there are no poses, and the scans are taken to come ten times a second.
Detections read_without_drives(const BoxFolder& results);

}  // namespace lode
