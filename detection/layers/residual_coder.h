#pragma once

// A box as its difference from a reference box, such as an anchor or a proposal (SECOND; Yan, Mao and Li,
// 2018):
//
//     0-1  the shift along x and y, over the reference's diagonal      3-5  ln of the ratio of each size
//     2    the shift along z, over its height                          6    the difference of the yaws

#include <lode/data/box.h>
#include <lode/engine/host_device.h>
#include <lode/engine/math.h>

namespace lode {

struct ResidualCoder {
  static constexpr int kCodes = 7;
  static constexpr int kSize = 3;
  static constexpr int kYaw = 6;
  static constexpr float kLeastSize = 1e-5F;
  /// Bounds a predicted logarithm of a ratio, so that an untrained network gives finite boxes.
  static constexpr float kMaxLogRatio = 5;

  LODE_HOST_DEVICE static void encode(const Box& box, const Box& reference, float* code) {
    const Box from = with_extent(reference);
    const Box to = with_extent(box);
    code[0] = (to.x - from.x) / diagonal(from);
    code[1] = (to.y - from.y) / diagonal(from);
    code[2] = (to.z - from.z) / from.height;
    code[kSize] = math::log(to.length / from.length);
    code[kSize + 1] = math::log(to.width / from.width);
    code[kSize + 2] = math::log(to.height / from.height);
    code[kYaw] = to.yaw - from.yaw;
  }

  /// The yaw is not wrapped.
  LODE_HOST_DEVICE static Box decode(const float* code, const Box& reference) {
    return {reference.x + code[0] * diagonal(reference),
            reference.y + code[1] * diagonal(reference),
            reference.z + code[2] * reference.height,
            reference.length * ratio(code[kSize]),
            reference.width * ratio(code[kSize + 1]),
            reference.height * ratio(code[kSize + 2]),
            reference.yaw + code[kYaw]};
  }

  LODE_HOST_DEVICE static float diagonal(const Box& box) {
    return ::sqrtf(box.length * box.length + box.width * box.width);
  }

 private:
  LODE_HOST_DEVICE static Box with_extent(Box box) {
    box.length = ::fmaxf(box.length, kLeastSize);
    box.width = ::fmaxf(box.width, kLeastSize);
    box.height = ::fmaxf(box.height, kLeastSize);
    return box;
  }

  LODE_HOST_DEVICE static float ratio(float logarithm) {
    return math::exp(::fabsf(logarithm) > kMaxLogRatio ? ::copysignf(kMaxLogRatio, logarithm) : logarithm);
  }
};

}  // namespace lode
