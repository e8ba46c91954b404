#pragma once

// A reader for each format of scans. Their errors do not name the file: parse_scan adds that.

#include <lode/data/point_cloud.h>

#include <cmath>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace lode {

PointCloud parse_pcd(std::string_view bytes);
PointCloud parse_ply(std::string_view bytes);
PointCloud parse_las(std::string_view bytes);
PointCloud parse_text_scan(std::string_view text);
/// `is_nuscenes` settles that a point has five values.
PointCloud parse_raw_scan(std::string_view bytes, bool is_nuscenes);

/// By the first bytes, or else by the path's extension.
PointCloud parse_scan(std::string bytes, const std::filesystem::path& path);

/// The scans in a folder, in order of name. `.txt` files count only if asked for, and if there are no others.
std::vector<std::filesystem::path> scans_in(const std::filesystem::path& folder, bool text_too = true);

/// Keeps these fields, in this order. Fails, naming `source`, if one is missing.
void select_fields(PointCloud& points, std::span<const std::string> fields, std::string_view source);

/// A scan whose middle is farther from zero is in a map's coordinates, and gets an origin of its own.
inline constexpr double kFarthestSensor = 1000;

/// Whether a box with this centre can belong to such a scan.
inline bool may_be_on_map(const Vector3& centre) {
  return std::fabs(centre.x) > kFarthestSensor / 4 || std::fabs(centre.y) > kFarthestSensor / 4;
}

/// The seconds by which a point is older than its frame, in a cloud that merges several scans.
inline constexpr const char* kTimeLagField = "time_lag";

}  // namespace lode
