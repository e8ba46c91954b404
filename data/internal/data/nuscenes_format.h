#pragma once

// nuScenes' own conventions, which exist only here and in its metric. Everything is in the frame of the map.

#include <lode/data/calibration.h>

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "data/box_files.h"

namespace lode {

struct NuscenesBox {
  /// One of the ten classes of the benchmark, or else the category.
  std::string class_name;
  std::string attribute;
  /// From the box's own frame, whose x is its heading. It may lean.
  Affine pose;
  double length = 0, width = 0, height = 0;
  /// NaN where it is not known.
  double velocity_x = 0, velocity_y = 0;
  double score = 1;
  /// Of a label.
  std::int64_t lidar_points = 0, radar_points = 0;

  Vector3 centre() const { return pose({}); }
  double yaw() const;
  bool contains(const Vector3& point) const;
};

struct NuscenesSweep {
  std::string file;
  Affine sensor_to_map;
  Vector3 vehicle;
  double seconds = 0;
  /// An index into the sweeps, or -1.
  std::int64_t previous = -1;
};

struct NuscenesCamera {
  std::string channel;
  /// With the vehicle's pose at the time of the picture.
  Affine sensor_to_map;
  Affine projection;
  int width = 0, height = 0;
};

struct NuscenesSample {
  std::string token;
  std::string scene;
  double seconds = 0;
  std::int64_t sweep = -1;
  std::vector<NuscenesBox> labels;
  /// By channel.
  std::vector<NuscenesCamera> cameras;
};

/// What LiDAR detection needs of one version's tables.
struct NuscenesTables {
  std::vector<NuscenesSweep> sweeps;
  /// By scene, and then by time.
  std::vector<NuscenesSample> samples;
  bool has_labels = false;
};

/// `folder` is v1.0-trainval or the like.
NuscenesTables read_nuscenes_tables(const std::filesystem::path& folder);

/// By the sample's token.
using NuscenesResults = std::map<std::string, std::vector<NuscenesBox>>;

/// In the benchmark's order.
inline constexpr std::array<std::string_view, 10> kNuscenesClasses = {
    "car",        "truck",      "bus",     "trailer",      "construction_vehicle",
    "pedestrian", "motorcycle", "bicycle", "traffic_cone", "barrier"};

/// The best 500 boxes of the benchmark's classes, each with the attribute that its speed suggests.
std::vector<NuscenesBox> to_nuscenes_boxes(std::vector<NamedBox> found, const Affine& sensor_to_map);

std::string format_nuscenes_submission(const NuscenesResults& results, bool uses_camera = false);
NuscenesResults read_nuscenes_submission(const std::filesystem::path& path);

}  // namespace lode
