#pragma once

#include <lode/engine/host_device.h>
#include <lode/sparse/voxelize.h>

#include <cmath>
#include <cstdint>

namespace lode {

/// Replaces the x and y of a point by what a small network would take long to learn from them:
/// (offset in its voxel along x, y and z; cosine and sine of the bearing; range; z; the other fields).
struct LocalFrame {
  /// So many more features than the point has fields.
  static constexpr std::int64_t kAdded = 4;
  static constexpr float kTypicalRange = 20;  // Metres. It brings the range to the scale of the others.

  float origin[3];
  float voxel[3];

  static LocalFrame of(const VoxelGrid& grid) {
    return {{grid.origin[0], grid.origin[1], grid.origin[2]}, {grid.voxel[0], grid.voxel[1], grid.voxel[2]}};
  }

  /// `cell` is (frame, z, y, x).
  LODE_HOST_DEVICE void describe(const float* point, std::int64_t fields, const std::int32_t* cell,
                                 float* out) const {
    for (int axis = 0; axis < 3; ++axis) {
      const float place = (point[axis] - origin[axis]) / voxel[axis] - static_cast<float>(cell[3 - axis]);
      out[axis] = 2 * place - 1;
    }
    const float range = ::sqrtf(point[0] * point[0] + point[1] * point[1]);
    out[3] = range > 0 ? point[0] / range : 1;
    out[4] = range > 0 ? point[1] / range : 0;
    out[5] = range / kTypicalRange;
    for (std::int64_t field = 2; field < fields; ++field) out[field + kAdded] = point[field];
  }
};

}  // namespace lode
