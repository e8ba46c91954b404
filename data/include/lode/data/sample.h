#pragma once

#include <lode/data/box.h>
#include <lode/data/calibration.h>
#include <lode/data/point_cloud.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace lode {

/// Whether every object of a frame is labelled, only some are, or nothing is known.
enum class LabelStatus : std::uint8_t { full, partial, none };

/// A change of the whole scene, applied in the order of its members.
struct GlobalTransform {
  bool flip_y = false;  ///< y -> -y: left and right swap.
  bool flip_x = false;  ///< x -> -x: front and back swap.
  float rotation = 0;   ///< Counter-clockwise about the sensor.
  float scale = 1;
  Vector3 translation;

  Affine affine() const;
  void apply(PointCloud& points) const;
  Box apply(const Box& box) const;
  /// Takes a box back to the scene as it was recorded.
  Box undo(const Box& box) const;
  Velocity apply(const Velocity& velocity) const;
  Velocity undo(const Velocity& velocity) const;
};

/// One frame, as a detector sees it.
struct Sample {
  std::string name;
  PointCloud points;
  std::vector<TargetBox> boxes;
  /// Labelled objects of classes that are not trained. Nothing is pasted onto them.
  std::vector<Box> other_boxes;
  /// Holds for the scene as it was recorded, before `transform`.
  std::optional<Calibration> calibration;
  std::vector<Calibration> other_cameras;
  GlobalTransform transform;
  LabelStatus label_status = LabelStatus::none;
};

}  // namespace lode
