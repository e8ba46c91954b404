#pragma once

#include <lode/data/box.h>
#include <lode/data/calibration.h>
#include <lode/data/sample.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

namespace lode {

inline Vector3 position_of(const float* point) {
  return {point[0], point[1], point[2]};
}

inline void move_point(const Affine& map, float* point) {
  const Vector3 moved = map(position_of(point));
  point[0] = static_cast<float>(moved.x);
  point[1] = static_cast<float>(moved.y);
  point[2] = static_cast<float>(moved.z);
}

/// A direction, to which the map's translation does not apply.
inline Vector3 turned(Affine map, const Vector3& direction) {
  map.rows[3] = map.rows[7] = map.rows[11] = 0;
  return map(direction);
}

/// The length of (x, y). Unlike std::hypot it gives the same bits everywhere.
inline double planar_length(double x, double y) {
  return std::sqrt(x * x + y * y);
}

/// From a box's own coordinates, in which it is the cube [-1/2, 1/2]^3 heading along +x, to the LiDAR frame.
inline Affine unit_cube_to(const Box& box) {
  const double cos = math::cos<double>(box.yaw);
  const double sin = math::sin<double>(box.yaw);
  return {{cos * box.length, -sin * box.width, 0, box.x,  //
           sin * box.length, cos * box.width, 0, box.y,   //
           0, 0, box.height, box.z}};
}

/// The bottom corners: front left, back left, back right, front right.
inline std::array<Vector3, 4> footprint(const Box& box) {
  const Affine place = unit_cube_to(box);
  return {place({0.5, 0.5, -0.5}), place({-0.5, 0.5, -0.5}), place({-0.5, -0.5, -0.5}),
          place({0.5, -0.5, -0.5})};
}

inline float bottom_of(const Box& box) {
  return box.z - box.height / 2;
}

/// The box with its four upright faces moved outwards.
inline Box widened(Box box, float margin) {
  box.length += 2 * margin;
  box.width += 2 * margin;
  return box;
}

inline bool is_finite(const Box& box) {
  return std::ranges::all_of(std::array{box.x, box.y, box.z, box.length, box.width, box.height, box.yaw},
                             [](float value) { return std::isfinite(value); });
}

/// The velocity of an object that is taken from one box to another, and perhaps mirrored about its heading.
inline Velocity carried(const Velocity& velocity, const Box& from, const Box& to, bool mirrored = false) {
  const Velocity own = GlobalTransform{.rotation = -from.yaw}.apply(velocity);
  return GlobalTransform{.flip_y = mirrored, .rotation = to.yaw}.apply(own);
}

inline bool overlaps_any(const Box& box, std::span<const Box> others) {
  return std::ranges::any_of(others, [&](const Box& other) { return bev_iou(box, other) > 0; });
}

}  // namespace lode
