#pragma once

// Boxes and their geometry. Everything here can be called from a kernel, on any device.

#include <lode/engine/host_device.h>
#include <lode/engine/math.h>

namespace lode {

/// An upright box in the LiDAR frame (x forward, y left, z up), in metres. (x, y, z) is its centre, `length`
/// runs along its heading, and `yaw` turns the heading counter-clockwise from +x, in radians.
struct Box {
  float x, y, z, length, width, height, yaw;
};

/// Over the ground, in metres a second along the LiDAR's x and y. It is zero where it is not known.
struct Velocity {
  float x = 0, y = 0;

  bool operator==(const Velocity&) const = default;
};

/// A box that a detector found. `label` indexes the recipe's list of classes.
struct Detection {
  Box box;
  int label;
  float score;
  Velocity velocity;
};

/// A box that a detector is trained to find. `weight` scales its share of the loss.
struct TargetBox {
  Box box;
  int label;
  float weight = 1;
  Velocity velocity;
};

/// Tests many points against one box, for the price of one sine and cosine.
class BoxInterior {
 public:
  /// `margin` moves the four upright faces outwards.
  LODE_HOST_DEVICE explicit BoxInterior(const Box& box, float margin = 0)
      : box_(box), margin_(margin), cos_(math::cos(box.yaw)), sin_(math::sin(box.yaw)) {}

  LODE_HOST_DEVICE bool contains(float x, float y, float z) const {
    const float dx = x - box_.x;
    const float dy = y - box_.y;
    return ::fabsf(dx * cos_ + dy * sin_) <= box_.length / 2 + margin_ &&
           ::fabsf(dy * cos_ - dx * sin_) <= box_.width / 2 + margin_ &&
           ::fabsf(z - box_.z) <= box_.height / 2;
  }

 private:
  Box box_;
  float margin_;
  float cos_;
  float sin_;
};

LODE_HOST_DEVICE inline bool contains(const Box& box, float x, float y, float z) {
  return BoxInterior(box).contains(x, y, z);
}

namespace detail {

struct Polygon {
  // A rectangle cut four times has at most 8 corners. The rest is room for rounding on touching edges.
  static constexpr int kCapacity = 12;

  double corners[kCapacity][2];
  int count = 0;

  LODE_HOST_DEVICE void add(double x, double y) {
    if (count == kCapacity) return;
    corners[count][0] = x;
    corners[count++][1] = y;
  }

  /// The part where sign * coordinate[axis] <= limit: one step of Sutherland and Hodgman's clipping.
  LODE_HOST_DEVICE Polygon cut(int axis, double sign, double limit) const {
    Polygon kept;
    for (int i = 0; i < count; ++i) {
      const double* from = corners[i];
      const double* to = corners[i + 1 == count ? 0 : i + 1];
      const double from_excess = sign * from[axis] - limit;
      const double to_excess = sign * to[axis] - limit;
      if (from_excess <= 0) kept.add(from[0], from[1]);
      if ((from_excess < 0 && to_excess > 0) || (from_excess > 0 && to_excess < 0)) {
        const double share = from_excess / (from_excess - to_excess);
        kept.add(from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1]));
      }
    }
    return kept;
  }

  LODE_HOST_DEVICE double area() const {
    double twice = 0;
    for (int i = 0; i < count; ++i) {
      const double* to = corners[i + 1 == count ? 0 : i + 1];
      twice += corners[i][0] * to[1] - corners[i][1] * to[0];
    }
    return ::fabs(twice) / 2;
  }
};

LODE_HOST_DEVICE inline bool footprint_precedes(const Box& a, const Box& b) {
  if (a.x != b.x) return a.x < b.x;
  if (a.y != b.y) return a.y < b.y;
  if (a.yaw != b.yaw) return a.yaw < b.yaw;
  return a.length != b.length ? a.length < b.length : a.width < b.width;
}

LODE_HOST_DEVICE inline double footprint_area(const Box& box) {
  return static_cast<double>(box.length) * box.width;
}

/// The area that two footprints share. It is worked out in the frame of one of them, so that the distance
/// from the sensor costs no precision, and always of the same one, so that the order of the arguments changes
/// no bit.
LODE_HOST_DEVICE inline double shared_area(const Box& first, const Box& second) {
  const bool in_order = footprint_precedes(first, second);
  const Box& a = in_order ? first : second;
  const Box& b = in_order ? second : first;
  if (!(a.length > 0 && a.width > 0 && b.length > 0 && b.width > 0)) return 0;

  const double dx = static_cast<double>(b.x) - a.x;
  const double dy = static_cast<double>(b.y) - a.y;
  const double reach = (static_cast<double>(a.length) + a.width + b.length + b.width) / 2;
  if (!(dx * dx + dy * dy < reach * reach)) return 0;

  const double yaw = a.yaw;
  const double cos_a = math::cos(yaw);
  const double sin_a = math::sin(yaw);
  const double cos_turn = math::cos(b.yaw - yaw);
  const double sin_turn = math::sin(b.yaw - yaw);
  Polygon outline;
  for (int corner = 0; corner < 4; ++corner) {
    const double along = (corner == 0 || corner == 3 ? 0.5 : -0.5) * b.length;
    const double across = (corner < 2 ? 0.5 : -0.5) * b.width;
    outline.add(dx * cos_a + dy * sin_a + along * cos_turn - across * sin_turn,
                dy * cos_a - dx * sin_a + along * sin_turn + across * cos_turn);
  }
  const Polygon band = outline.cut(0, 1, a.length / 2.0).cut(0, -1, a.length / 2.0);
  return band.cut(1, 1, a.width / 2.0).cut(1, -1, a.width / 2.0).area();
}

LODE_HOST_DEVICE inline float over_union(double shared, double first, double second) {
  const double ratio = shared / (first + second - shared);
  if (!(ratio > 0)) return 0;
  return ratio < 1 ? static_cast<float>(ratio) : 1;
}

}  // namespace detail

/// Intersection over union of the footprints, seen from above. Like iou_3d it is exactly symmetric, lies in
/// [0, 1], is 1 for identical boxes, and is 0 for a box that has no extent or is not finite.
LODE_HOST_DEVICE inline float bev_iou(const Box& a, const Box& b) {
  return detail::over_union(detail::shared_area(a, b), detail::footprint_area(a), detail::footprint_area(b));
}

/// Intersection over union of the volumes.
LODE_HOST_DEVICE inline float iou_3d(const Box& a, const Box& b) {
  const double staggered =
      (static_cast<double>(a.height) + b.height) / 2 - ::fabs(static_cast<double>(a.z) - b.z);
  const double lower = a.height < b.height ? a.height : b.height;
  if (!(staggered > 0 && lower > 0)) return 0;
  return detail::over_union(detail::shared_area(a, b) * (staggered < lower ? staggered : lower),
                            detail::footprint_area(a) * a.height, detail::footprint_area(b) * b.height);
}

}  // namespace lode
