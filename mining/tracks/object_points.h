#pragma once

// What the scans say of an object, apart from any detector.

#include <lode/data/box.h>
#include <lode/data/calibration.h>

#include <array>
#include <cstdint>
#include <optional>
#include <unordered_set>
#include <vector>

#include "data/point_grid.h"

namespace lode {

/// An object's points from any number of scans, in its box's frame: x along, y across, and z up from its
/// centre. It keeps one point in each small cube, so that it stops growing.
class ObjectPoints {
 public:
  /// Takes the points in and around the box, but for the ground. Returns how many there are.
  std::int64_t add(const PointGrid& scan, const Box& box);

  /// The box moved and sized to those points. A side moves only if the sensor has faced it.
  Box fitted(const Box& box) const;

  /// Where near `guess` the scan shows these points best. None if it does not show them.
  std::optional<Box> find_in(const PointGrid& scan, const Box& guess, double reach) const;

 private:
  std::vector<Vector3> points_;
  std::unordered_set<std::uint64_t> cubes_;
  /// Back, front, right and left.
  std::array<bool, 4> is_faced_{};
};

/// Those that stand clear of the ground.
std::int64_t points_above_ground(const PointGrid& scan, const Box& box);

}  // namespace lode
