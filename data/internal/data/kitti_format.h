#pragma once

// KITTI's own conventions, which exist only here and in the KITTI metric.

#include <lode/data/dataset.h>

#include <span>
#include <string>
#include <vector>

#include "data/box_files.h"
#include "data/text_table.h"

namespace lode {

/// In pixels.
struct ImageBox {
  double left = 0, top = 0, right = 0, bottom = 0;

  double height() const { return bottom - top; }
  double area() const { return (right - left) * height(); }
};

/// One line of a label or result file.
struct KittiObject {
  std::string type;
  double truncation = -1;
  double occlusion = -1;
  /// The heading relative to the line of sight.
  double alpha = 0;
  ImageBox image_box;
  double height = 0, width = 0, length = 0;
  /// The middle of the bottom face, in the camera's frame.
  Vector3 location;
  /// About the camera's y axis, which points down. At 0 the object heads to the right.
  double rotation_y = 0;
  double score = 1;
  /// In its file.
  std::int64_t line = 0;
  bool has_score = false;

  /// Marks a region of the image that was not labelled. It has no 3D box.
  bool is_dont_care() const { return same_name(type, "DontCare"); }
};

/// The limits within which an object counts at one level of difficulty.
struct KittiLevel {
  const char* name;
  double min_image_height, max_occlusion, max_truncation;

  bool admits(const KittiObject& object) const {
    return object.image_box.height() > min_image_height && object.occlusion <= max_occlusion &&
           object.truncation <= max_truncation;
  }
};
inline constexpr KittiLevel kKittiLevels[] = {
    {"easy", 40, 0, 0.15}, {"moderate", 25, 1, 0.3}, {"hard", 25, 2, 0.5}};

/// A line without a score has the score 1, so that labels can stand in for results.
std::vector<KittiObject> parse_kitti_objects(const TextTable& table, BoxRole role);
KittiObject parse_kitti_object(const TextTable& table, const TextTable::Row& row, BoxRole role);
std::string format_kitti_objects(std::span<const KittiObject> objects, BoxRole role);
/// The results as they read back from their file, rounded.
std::vector<KittiObject> as_written(std::span<const KittiObject> results);

/// Takes the camera's axes to the LiDAR's, as if both sat in one place. Overlaps need no more than this.
inline constexpr Affine kCameraAxesToLidar = {{0, 0, 1, 0, -1, 0, 0, 0, 0, -1, 0, 0}};

Box to_lidar_box(const KittiObject& object, const Affine& camera_to_lidar);
/// Sets all but the type, truncation, occlusion and score. The image box is clipped to the image.
KittiObject to_kitti_object(const Box& box, const Calibration& calibration);
std::vector<KittiObject> to_kitti_objects(std::span<const NamedBox> boxes, const Calibration& calibration);
/// The objects of a label file but for DontCare, in the LiDAR frame.
std::vector<LabelledObject> to_lidar_objects(std::span<const KittiObject> labels,
                                             const Calibration& calibration);
/// Bounds the object's eight corners, also where they lie beyond the image.
ImageBox projected_bounds(const KittiObject& object, const Calibration& calibration);

/// A sequence's calib.txt, with the lines P2 and Tr. The image need not exist.
Calibration read_odometry_calibration(const std::filesystem::path& path, const std::filesystem::path& image);
/// From the frame of the GPS and inertial unit to that of the LiDAR.
Affine read_kitti_imu_mounting(const std::filesystem::path& calibration);
std::string format_kitti_calibration(const Calibration& calibration);
GroundPlane read_kitti_road_plane(const std::filesystem::path& path, const Calibration& calibration);

}  // namespace lode
