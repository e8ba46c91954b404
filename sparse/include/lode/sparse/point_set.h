#pragma once

#include <lode/engine/tensor.h>

#include <array>
#include <cstdint>
#include <vector>

namespace lode {

/// The points of a batch of frames. Positions are float32 (x, y, z), and no gradient reaches them.
struct PointSet {
  Tensor positions;  // [points, 3].
  /// int32 [points]: the frame of each point, or -1 for one that is left out.
  Tensor frames;
  std::int64_t frame_count = 0;
  /// int32 [points]: the rows in the order in which a query prefers them. If undefined, their own order.
  Tensor order;

  /// From [frames, n, 3].
  static PointSet of(const Tensor& positions);
  /// The rows of the clouds, one after the other. Points whose x or y lies outside [low, high] are left out.
  static PointSet of(const std::vector<Tensor>& clouds, std::array<float, 2> low, std::array<float, 2> high);
};

}  // namespace lode
