#include "second_stages/roi_points.h"

#include <lode/engine/ops.h>

#include "detection/candidates.h"

namespace lode {

Tensor boxes_of(const Tensor& rois, float margin) {
  constexpr std::int64_t kScore = offsetof(ScoredBox, score) / sizeof(float);
  const Tensor sizes = where(less(slice(rois, 2, kScore, kScore + 1), 0), -1, slice(rois, 2, 3, 6) + margin);
  return concatenate({slice(rois, 2, 0, 3), sizes, slice(rois, 2, 6, 7)}, 2);
}

Tensor relative_offsets(const Neighbours& inside, const Tensor& boxes) {
  const Tensor sizes = reshape(slice(boxes, 2, 3, 6), {inside.query_count(), 3});
  return inside.offsets / gather_rows(maximum(sizes, 1e-5), inside.queries);
}

}  // namespace lode
