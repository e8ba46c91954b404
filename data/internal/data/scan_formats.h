#pragma once

// A reader for each format of scans. Their errors do not name the file: parse_scan adds that.

#include <lode/data/point_cloud.h>

#include <cmath>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace lode {

/// What a reader knows besides the bytes.
struct ScanSource {
  /// For warnings.
  std::string name;
  /// The user's names of the columns, or none.
  std::span<const std::string> columns;

  /// Gives each warning once, since training reads a scan in every epoch.
  void warn(std::string_view problem) const;
  void warn_of_surplus(std::uint64_t announced_points) const;
};

PointCloud parse_pcd(std::string_view bytes, const ScanSource& source);
PointCloud parse_ply(std::string_view bytes, const ScanSource& source);
PointCloud parse_las(std::string_view bytes, const ScanSource& source);
PointCloud parse_text_scan(std::string_view text, const ScanSource& source);
/// `is_nuscenes` settles that a point has five values.
PointCloud parse_raw_scan(std::string_view bytes, const ScanSource& source, bool is_nuscenes);
/// Fails if a raw scan of `size` bytes, which begins with `head`, has too many points.
void require_few_raw_points(std::string_view head, std::uint64_t size, const ScanSource& source,
                            bool is_nuscenes);

/// By the first bytes, or else by the path's extension.
PointCloud parse_scan(std::string bytes, const std::filesystem::path& path,
                      std::span<const std::string> columns = {});

/// The names in the value of --columns, such as "time,x,y,z".
std::vector<std::string> column_list(std::string_view text);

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

/// A binary PCD file of the points as they are, without their origin.
std::string encode_pcd(const PointCloud& points);

}  // namespace lode
