#pragma once

#include <lode/data/dataset.h>

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>

#include "data/dataset_check.h"
#include "data/depth.h"

namespace lode {

struct VirtualDatasetSummary {
  std::int64_t frames = 0;
  std::int64_t frames_without_image = 0;
  std::int64_t measured_points = 0;
  std::int64_t virtual_points = 0;
  /// Over the frames that were completed, with and without an image.
  CompletionScore guided;
  CompletionScore unguided;
};

/// Makes `out`, which must be new or empty, a linked copy of a KITTI dataset, with velodyne_depth/ for the
/// frames of these splits. With `pictures`, each depth map is also drawn in depth_pictures/.
VirtualDatasetSummary write_with_virtual_points(const std::filesystem::path& folder,
                                                std::span<const std::string> splits,
                                                const VirtualPointOptions& options, bool pictures,
                                                const std::filesystem::path& out,
                                                const FrameProgress& progress = {});

}  // namespace lode
