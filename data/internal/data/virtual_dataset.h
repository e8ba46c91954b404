#pragma once

#include <lode/data/dataset.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>

#include "data/completion_score.h"
#include "data/dataset_check.h"

namespace lode {

struct VirtualDatasetSummary {
  std::int64_t frames = 0;
  std::int64_t frames_without_image = 0;
  std::int64_t measured_points = 0;
  std::int64_t virtual_points = 0;
  /// Over the frames that were completed without a network, with and without an image.
  CompletionScore guided;
  CompletionScore unguided;
};

/// From a scan and its camera's image, which may be empty.
using DepthFromNetwork = std::function<DepthMap(const PointCloud&, const Calibration&, const Image&)>;

struct VirtualDatasetOptions {
  VirtualPointOptions points;
  /// If set, it gives the depth of every frame, whatever `points.source` says.
  DepthFromNetwork network;
  /// Whether each depth map is also drawn, in depth_pictures/.
  bool pictures = false;
};

/// Makes `out`, which must be new or empty, a linked copy of a KITTI dataset, with velodyne_depth/ for the
/// frames of these splits.
VirtualDatasetSummary write_with_virtual_points(const std::filesystem::path& folder,
                                                std::span<const std::string> splits,
                                                const VirtualDatasetOptions& options,
                                                const std::filesystem::path& out,
                                                const FrameProgress& progress = {});

}  // namespace lode
