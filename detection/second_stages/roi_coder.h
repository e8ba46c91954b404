#pragma once

// A box as residual codes in the frame of an RoI, whose origin is the RoI's centre and whose x is its
// heading.

#include "layers/residual_coder.h"

namespace lode {

class RoiCoder {
 public:
  static constexpr int kCodes = ResidualCoder::kCodes;

  LODE_HOST_DEVICE explicit RoiCoder(const Box& roi)
      : roi_(roi), cos_(math::cos(roi.yaw)), sin_(math::sin(roi.yaw)) {}

  /// A box that faces away from the RoI is encoded as if turned by pi: the first stage decides the direction.
  LODE_HOST_DEVICE void encode(const Box& box, float* code) const {
    const float dx = box.x - roi_.x;
    const float dy = box.y - roi_.y;
    const Box local = {dx * cos_ + dy * sin_,
                       dy * cos_ - dx * sin_,
                       box.z - roi_.z,
                       box.length,
                       box.width,
                       box.height,
                       math::wrap_angle(2 * (box.yaw - roi_.yaw)) / 2};
    ResidualCoder::encode(local, at_origin(), code);
  }

  /// The yaw is not wrapped, so that boxes that stem from one RoI can be averaged.
  LODE_HOST_DEVICE Box decode(const float* code) const {
    const Box local = ResidualCoder::decode(code, at_origin());
    return {x_of(local.x, local.y), y_of(local.x, local.y), roi_.z + local.z, local.length, local.width,
            local.height,           roi_.yaw + local.yaw};
  }

  /// From the RoI's frame to the LiDAR's.
  LODE_HOST_DEVICE float x_of(float along, float across) const {
    return roi_.x + (along * cos_ - across * sin_);
  }
  LODE_HOST_DEVICE float y_of(float along, float across) const {
    return roi_.y + (along * sin_ + across * cos_);
  }
  LODE_HOST_DEVICE float cos_yaw() const { return cos_; }
  LODE_HOST_DEVICE float sin_yaw() const { return sin_; }

 private:
  LODE_HOST_DEVICE Box at_origin() const { return {0, 0, 0, roi_.length, roi_.width, roi_.height, 0}; }

  Box roi_;
  float cos_;
  float sin_;
};

}  // namespace lode
