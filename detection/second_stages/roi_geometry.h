#pragma once

// Places in RoIs, and the boxes that come out of them. `rois` is a list (see candidates.h) [frames, n,
// fields], and "rows" are its frames * n RoIs. No gradient passes.

#include <lode/engine/tensor.h>

#include <array>
#include <cstdint>

namespace lode {

/// The number of grid points along an RoI's length, width and height.
using RoiGridSize = std::array<int, 3>;

inline std::int64_t count_of(const RoiGridSize& size) {
  return std::int64_t{size[0]} * size[1] * size[2];
}

struct RoiGrid {
  /// [frames, n * points, 3], in the LiDAR frame. Those of a dropped RoI lie beyond the reach of any query.
  Tensor points;
  /// [frames, n * points, 2]: the cosine and sine of the RoI's yaw.
  Tensor headings;
};

/// The centres of the cells of each RoI. The index along the length is slowest, that along the height
/// fastest.
RoiGrid grid_points(const Tensor& rois, const RoiGridSize& size);

inline constexpr std::int64_t kRoiDescription = 9;

/// What pooled features hardly tell, as [rows, kRoiDescription]: ln of the three sizes, z, the range over 40
/// m, and the cosine and sine of the yaw, first against the line of sight and then against x. Zeros if
/// dropped.
Tensor describe_rois(const Tensor& rois);

/// The list with each box replaced by the one that its row of `codes` describes. One that is not finite is
/// dropped.
Tensor refine_rois(const Tensor& rois, const Tensor& codes);

/// How much of the first stage's opinion goes into the result.
struct StageBlend {
  /// The box is the refined one times 1 - box, plus the proposal times box.
  float box = 0;
  /// The score is confidence^(1 - score) times the proposal's score^score.
  float score = 0;
};

/// The final list, from the proposals, their refined boxes [rows, 7] and the logits [rows, 1]. A logit of NaN
/// drops its box.
Tensor blend_stages(const Tensor& proposals, const Tensor& boxes, const Tensor& logits,
                    const StageBlend& blend);

}  // namespace lode
