#pragma once

// The files of KITTI's tracking benchmark, each of which holds the objects of a whole sequence.

#include <filesystem>
#include <string>
#include <vector>

#include "data/kitti_format.h"

namespace lode {

struct KittiTrackedObject : KittiObject {
  std::int64_t frame = 0;
  std::int64_t track = kNoTrack;
};

/// A line is a frame, a track and a KITTI label. Results may also be AB3DMOT's lines of detections: frame,
/// class (1 Pedestrian, 2 Car, 3 Cyclist), image box, score as a logit, height, width, length, x, y, z,
/// rotation_y and alpha.
std::vector<KittiTrackedObject> parse_kitti_tracks(const TextTable& table, BoxRole role);

/// Whether its first line has one of those forms.
bool has_kitti_tracks(const TextTable& table);

std::string format_kitti_track(const KittiTrackedObject& result);

/// Whether the folder is a dataset in KITTI's tracking layout.
bool is_kitti_tracking(const std::filesystem::path& folder);

}  // namespace lode
