#pragma once

// Detections as the text of a result file. `class_names` is the list that their labels index.

#include <lode/data/box.h>
#include <lode/data/calibration.h>

#include <filesystem>
#include <span>
#include <string>

namespace lode {

/// {"boxes": [{"class", "score", "center": [3], "size": [3], "yaw"}]}, in the LiDAR frame. A box that moves
/// also has "velocity": [2]. `origin` is the scan's, and is added to the centres.
std::string json_results(std::span<const Detection> detections, std::span<const std::string> class_names,
                         const Vector3& origin = {});

/// KITTI's result lines, in the camera's frame.
std::string kitti_results(std::span<const Detection> detections, std::span<const std::string> class_names,
                          const Calibration& calibration);

/// Reads a KITTI calibration file. The image size comes from `../image_2/<stem>.png` if that exists, and
/// otherwise from the focal length.
Calibration read_kitti_calibration(const std::filesystem::path& path);

}  // namespace lode
