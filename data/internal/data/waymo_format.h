#pragma once

// The Waymo Open Dataset's own conventions. Everything is in the frame of the vehicle. Errors name a file
// only where a function is given one.

#include <lode/data/box.h>
#include <lode/data/point_cloud.h>

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// By Waymo's number of the type.
inline constexpr std::array<std::string_view, 5> kWaymoTypes = {"Unknown", "Vehicle", "Pedestrian", "Sign",
                                                                "Cyclist"};

/// 0 for any other name.
int waymo_type(std::string_view class_name);

struct WaymoObject {
  Box box{};
  int type = 0;
  /// As it was labelled: 1, 2, or 0 for neither.
  int level = 0;
  std::int32_t lidar_points = 0;
  float score = 1;
  bool is_in_no_label_zone = false;
};

struct WaymoFrameId {
  std::string context;
  std::int64_t microseconds = 0;

  auto operator<=>(const WaymoFrameId&) const = default;
};

struct WaymoLabels {
  WaymoFrameId id;
  std::vector<WaymoObject> objects;
};

using WaymoObjects = std::map<WaymoFrameId, std::vector<WaymoObject>>;

/// An Objects message: a submission, or the ground truth in the same form.
WaymoObjects parse_waymo_objects(std::string_view bytes);
WaymoObjects read_waymo_objects(const std::filesystem::path& path);
std::string format_waymo_objects(const WaymoObjects& objects);

struct WaymoLaser {
  int name = 0;
  /// From the lowest beam up. If empty, the beams divide the span between these two evenly.
  std::vector<double> inclinations;
  double lowest = 0, highest = 0;
  Affine to_vehicle;
  /// Compressed matrices: the range image of each return, and the vehicle's pose at each pixel.
  std::array<std::string_view, 2> returns;
  std::string_view pixel_poses;
};

/// A Frame message, into whose bytes it points.
struct WaymoFrame {
  WaymoLabels labels;
  Affine vehicle_to_map;
  /// In order of name.
  std::vector<WaymoLaser> lasers;
};

WaymoFrame parse_waymo_frame(std::string_view bytes);

/// Of all lasers and both returns: x, y, z, intensity as recorded, elongation.
PointCloud points_of(const WaymoFrame& frame);

/// Where a record's content lies in a TFRecord file.
struct RecordPlace {
  std::uint64_t start = 0, size = 0;
};

/// Reads only the records' headers.
std::vector<RecordPlace> index_records(const std::filesystem::path& path);
std::string read_record(const std::filesystem::path& path, const RecordPlace& place);
/// The check that follows each length and each content.
std::uint32_t record_check(std::string_view bytes);

/// The frames of the pickle that OpenPCDet writes for one sequence, by their number in it.
std::map<std::int64_t, WaymoLabels> parse_openpcdet_infos(std::string_view bytes);

}  // namespace lode
