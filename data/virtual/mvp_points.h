#pragma once

// The virtual points that MVP (Yin, Zhou and Krähenbühl, NeurIPS 2021) makes for a sweep of nuScenes. They
// lie on the objects that a network found in the images, and carry its class and score. So do the measured
// points on those.

#include <lode/data/point_cloud.h>

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// `source`, seen_0 to seen_9, and seen_score.
std::vector<std::string> mvp_fields();

/// LIDAR_TOP_VIRTUAL/NAME.pkl.npy, for the sweep LIDAR_TOP/NAME.
std::filesystem::path mvp_file_of(const std::filesystem::path& sweep);

/// A scan of x, y, z and intensity with those fields, as if no camera had seen anything.
PointCloud with_mvp_fields(const PointCloud& scan);
/// The same with what a file tells, and its virtual points. The errors of the first do not name the file.
PointCloud with_parsed_mvp_points(const PointCloud& scan, std::string_view bytes);
PointCloud with_mvp_points(const PointCloud& scan, const std::filesystem::path& file);

}  // namespace lode
