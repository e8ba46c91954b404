#pragma once

#include <lode/data/box.h>
#include <lode/detection/scene.h>
#include <lode/engine/host_device.h>
#include <lode/engine/math.h>

#include <cstdint>

namespace lode {

/// A box as the channels of one cell:
///
///     0-1  the centre's offset from the cell's corner, in cells      3-5  ln length, ln width, ln height
///     2    z                                                         6-7  cos yaw, sin yaw
///     8-9  cos 2 yaw, sin 2 yaw, if `has_axis`                       then the velocity, if `has_velocity`
///
/// A car's front and back look alike. Where the network cannot tell them apart, channels 6-7 shrink towards
/// zero and lose the angle, while 8-9 are the same for both. So 8-9 give the axis, and 6-7 only which way it
/// points.
struct BoxCoder {
  static constexpr int kSize = 3;
  static constexpr int kHeading = 6;
  static constexpr int kAxis = 8;
  /// Bounds a predicted logarithm of a size, so that an untrained network gives finite boxes.
  static constexpr float kMaxLogSize = 5;

  MapGeometry map;
  bool has_axis;
  bool has_velocity = false;

  LODE_HOST_DEVICE int velocity_code() const { return has_axis ? kAxis + 2 : kAxis; }
  LODE_HOST_DEVICE int codes() const { return velocity_code() + (has_velocity ? 2 : 0); }

  LODE_HOST_DEVICE void encode(const Velocity& velocity, float* code) const {
    if (!has_velocity) return;
    code[velocity_code()] = velocity.x;
    code[velocity_code() + 1] = velocity.y;
  }

  LODE_HOST_DEVICE Velocity decode_velocity(const float* code) const {
    return has_velocity ? Velocity{code[velocity_code()], code[velocity_code() + 1]} : Velocity{};
  }

  LODE_HOST_DEVICE void encode(const Box& box, std::int64_t row, std::int64_t column, float* code) const {
    code[0] = map.column_of(box.x) - static_cast<float>(column);
    code[1] = map.row_of(box.y) - static_cast<float>(row);
    code[2] = box.z;
    code[kSize] = math::log(box.length);
    code[kSize + 1] = math::log(box.width);
    code[kSize + 2] = math::log(box.height);
    code[kHeading] = math::cos(box.yaw);
    code[kHeading + 1] = math::sin(box.yaw);
    if (!has_axis) return;
    code[kAxis] = math::cos(2 * box.yaw);
    code[kAxis + 1] = math::sin(2 * box.yaw);
  }

  LODE_HOST_DEVICE Box decode(const float* code, std::int64_t row, std::int64_t column) const {
    double yaw = math::atan2<double>(code[kHeading + 1], code[kHeading]);
    if (has_axis) {
      const double axis = math::atan2<double>(code[kAxis + 1], code[kAxis]) / 2;
      yaw = math::cos(yaw - axis) >= 0 ? axis : math::wrap_angle(axis + math::kPi);
    }
    return {map.origin_x + (static_cast<float>(column) + code[0]) * map.cell_x,
            map.origin_y + (static_cast<float>(row) + code[1]) * map.cell_y,
            code[2],
            size(code[kSize]),
            size(code[kSize + 1]),
            size(code[kSize + 2]),
            static_cast<float>(yaw)};
  }

  LODE_HOST_DEVICE static float size(float logarithm) {
    return math::exp(::fabsf(logarithm) > kMaxLogSize ? ::copysignf(kMaxLogSize, logarithm) : logarithm);
  }
};

}  // namespace lode
