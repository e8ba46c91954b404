#pragma once

#include <lode/data/calibration.h>

#include <algorithm>
#include <cmath>

namespace lode {

inline double dot(const Vector3& a, const Vector3& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

/// The stretch of a ray that lies inside a convex shape within the cube [-1/2, 1/2]^3. Each of the shape's
/// bounds shortens it.
class Chord {
 public:
  Chord(const Vector3& origin, const Vector3& direction) : origin_(origin), direction_(direction) {}

  /// Keeps the part where normal . p <= offset.
  void behind_plane(const Vector3& normal, double offset) {
    const double approach = dot(normal, direction_);
    const double room = offset - dot(normal, origin_);
    if (approach > 0) {
      leave_ = std::min(leave_, room / approach);
    } else if (approach < 0) {
      enter_at(room / approach, normal);
    } else if (room < 0) {
      leave_ = 0;
    }
  }

  void within_slab(const Vector3& axis) {
    behind_plane(axis, 0.5);
    behind_plane({-axis.x, -axis.y, -axis.z}, 0.5);
  }

  /// A side that starts at the edge of the base, facing (x, y), and has leant inwards by `inset` at the top.
  void behind_leaning_side(double x, double y, double inset) { behind_plane({x, y, inset}, 0.5 - inset / 2); }

  /// Keeps the part within a radius of the origin, measured along the axes that `axes` marks with 1.
  void within_radius(const Vector3& axes, double radius = 0.5) {
    const Vector3 origin{origin_.x * axes.x, origin_.y * axes.y, origin_.z * axes.z};
    const Vector3 direction{direction_.x * axes.x, direction_.y * axes.y, direction_.z * axes.z};
    const double square = dot(direction, direction);
    const double middle = -dot(origin, direction);
    const double discriminant = middle * middle - square * (dot(origin, origin) - radius * radius);
    if (discriminant <= 0) {
      leave_ = 0;
      return;
    }
    const double t = (middle - std::sqrt(discriminant)) / square;
    enter_at(t, {origin.x + t * direction.x, origin.y + t * direction.y, origin.z + t * direction.z});
    leave_ = std::min(leave_, (middle + std::sqrt(discriminant)) / square);
  }

  bool is_empty() const { return enter_ >= leave_; }
  /// Infinity if the ray misses the shape, or starts inside it.
  double entry() const { return enter_ > 0 && enter_ < leave_ ? enter_ : HUGE_VAL; }
  double exit() const { return leave_; }
  /// At the entry. Its length is arbitrary.
  const Vector3& normal() const { return normal_; }

 private:
  void enter_at(double t, const Vector3& normal) {
    if (t <= enter_) return;
    enter_ = t;
    normal_ = normal;
  }

  Vector3 origin_;
  Vector3 direction_;
  Vector3 normal_;
  double enter_ = 0;
  double leave_ = HUGE_VAL;
};

}  // namespace lode
