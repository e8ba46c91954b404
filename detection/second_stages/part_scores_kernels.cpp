#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include "engine/check.h"
#include "engine/profile.h"
#include "second_stages/part_scores.h"
#include "second_stages/roi_coder.h"
#include "second_stages/roi_lists.h"

namespace lode {
namespace {

constexpr int kCorners = 4;

/// Lists the four elements that each grid point reads, so that the reading itself is a gather.
struct ListTaps {
  const ScoredBox* rois;
  std::int64_t rois_per_frame;
  MapGeometry map;
  int side;
  std::int32_t* elements;  // [rows, side^2, kCorners], starting as -1.
  float* shares;           // The same shape, starting as zeros.

  LODE_HOST_DEVICE float offset(int index, float size) const {
    return (static_cast<float>(index) / static_cast<float>(side - 1) - 0.5F) * size;
  }

  LODE_HOST_DEVICE void operator()(std::int64_t roi) const {
    if (rois[roi].score < 0) return;
    const Box box = rois[roi].box;
    const RoiCoder frame(box);
    const int parts = side * side;
    for (int part = 0; part < parts; ++part) {
      const float along = offset(part / side, box.length);
      const float across = offset(part % side, box.width);
      const float x = map.column_of(frame.x_of(along, across)) - 0.5F;
      const float y = map.row_of(frame.y_of(along, across)) - 0.5F;
      for (int corner = 0; corner < kCorners; ++corner) {
        const float column = ::floorf(x) + (corner % 2 == 0 ? 0.0F : 1.0F);
        const float row = ::floorf(y) + (corner < 2 ? 0.0F : 1.0F);
        if (!(column >= 0 && column < static_cast<float>(map.columns) && row >= 0 &&
              row < static_cast<float>(map.rows)))
          continue;
        const std::int64_t line = roi / rois_per_frame * map.rows + static_cast<std::int64_t>(row);
        const std::int64_t cell = line * map.columns + static_cast<std::int64_t>(column);
        const std::int64_t tap = (roi * parts + part) * kCorners + corner;
        elements[tap] = static_cast<std::int32_t>(cell * parts + part);
        shares[tap] = (1 - ::fabsf(x - column)) * (1 - ::fabsf(y - row));
      }
    }
  }
};

}  // namespace

Tensor part_scores(const Tensor& parts, const MapGeometry& map, const Tensor& rois, int side) {
  const Tensor list = checked_list("part_scores", rois);
  require(side >= 2, "part_scores: a grid from edge to edge needs 2 points a side, not {}", side);
  const std::int64_t channels = std::int64_t{side} * side;
  require_shape("part_scores", "the map", parts, {list.size(0), map.rows, map.columns, channels});
  require_countable("part_scores", parts.count());
  const Device device = list.device();
  const Dims taps = {row_count(list), channels * kCorners};
  const Tensor elements = Tensor::full({taps.count()}, -1, DType::int32, device);
  const Tensor shares = Tensor::zeros(taps, DType::float32, device);
  {
    const ProfileScope profile("part_scores", device);
    parallel_for(device, row_count(list),
                 ListTaps{as_scored_boxes(list), list.size(1), map, side, elements.data<std::int32_t>(),
                          shares.data<float>()},
                 64);
  }
  const Tensor values = gather_rows(reshape(parts, {parts.count(), 1}), elements);
  return sum(reshape(values, taps) * shares.to(parts.dtype()), 1) / channels;
}

}  // namespace lode
