#pragma once

// Virtual points (Wu and others, "VirConv", CVPR 2023): one for each pixel of a completed depth map. A cloud
// that has them has four more fields: red, green and blue from 0 to 1, and `source`.

#include <lode/data/dataset.h>
#include <lode/engine/random.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "data/image.h"

namespace lode {

inline constexpr std::string_view kSourceField = "source";
/// Its two values, as the published weights expect them.
inline constexpr float kVirtualPoint = 1;
inline constexpr float kMeasuredPoint = 2;

inline bool is_colour_field(std::string_view field) {
  return field == "red" || field == "green" || field == "blue";
}

/// As recipes and options spell DepthSource and DepthCrop.
const std::vector<std::string>& depth_source_names();
const std::vector<std::string>& depth_crop_names();

/// Where a frame's camera data would be. None of the files need exist.
struct CameraFiles {
  std::filesystem::path image;
  std::filesystem::path depth;
  std::filesystem::path stored;

  /// `part` is a folder like KITTI's training/.
  static CameraFiles in(const std::filesystem::path& part, const std::string& frame);
  /// The same for the part that holds a folder of calibrations.
  static CameraFiles beside(const std::filesystem::path& calibrations, const std::string& frame);

  /// Never `automatic`.
  DepthSource source(const VirtualPointOptions& options) const;
  /// Whether the points will have no colour, and completion no guide.
  bool lacks_image(const VirtualPointOptions& options) const;
  /// Empty without the file.
  Image read_image(const Calibration& calibration) const;
  /// The depth file, or else the completed scan.
  DepthMap dense_depth(const PointCloud& scan, const Calibration& calibration, const Image& seen,
                       const VirtualPointOptions& options) const;
};

/// The scan's points, and then its virtual ones. A scan that has the field `source` stays as it is.
PointCloud with_virtual_points(PointCloud scan, const Calibration& calibration, const CameraFiles& files,
                               const VirtualPointOptions& options);

/// The same from a depth map that is at hand. The image may be empty.
PointCloud with_virtual_points(const PointCloud& scan, const Calibration& calibration, const DepthMap& depth,
                               const Image& image, const VirtualPointOptions& options);

/// Such a cloud as a file of velodyne_depth/.
std::string encode_stored_points(const PointCloud& points);

/// Leaves the lowest point in each cell of directions from the sensor. The cell's sides are in radians.
void thin_by_angle(PointCloud& points, double height, double width);

/// The cloud without its virtual points.
PointCloud measured_points(PointCloud points);

/// VirConv's input discard (StVD). Most virtual points lie on near things, which the scan shows well enough.
struct DiscardSettings {
  /// The share of the virtual points that stays.
  double keep = 0.2;
  /// They are sorted by distance into so many equal bins up to `reach`. The last bin has no end.
  int bins = 10;
  double reach = 60;
};

/// Keeps the far bins whole, and of each near one the same number of points, at random. The measured points
/// all stay.
void discard_virtual_points(PointCloud& points, const DiscardSettings& settings, RandomKey key);

/// Keeps the order within each kind. Where voxels are capped, the first points win.
void put_measured_first(PointCloud& points);

}  // namespace lode
