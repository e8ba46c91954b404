#pragma once

// A box as seen from a point inside it. The codes are BoxCoder's, except for the first six:
//
//     0-1  the centre's offset along x and y, over the diagonal of the class's typical box
//     2    its offset along z, over that box's height          3-5  ln of each size over the typical one

#include <lode/engine/tensor.h>

#include "heads/center/box_coder.h"

namespace lode {

/// On it, BoxCoder's offsets are in metres.
inline constexpr MapGeometry kMetricMap = {0, 0, 1, 1, 1, 1};

// `positions` is float32 [rows, 3], and `sizes` [classes, 3]: the typical length, width and height.

struct PointBoxTargets {
  Tensor classes;  // [rows, classes]: 1 at the class of the point's box.
  Tensor codes;    // [rows, codes]. Zeros outside the boxes.
};

/// `boxes` is a list as list_boxes gives it, and `owners` as in KeypointTargets.
PointBoxTargets encode_point_boxes(const BoxCoder& coder, const Tensor& sizes, const Tensor& positions,
                                   const Tensor& boxes, const Tensor& owners);

/// [rows, ScoredBox::kFields]: each point's box, for the class with the largest of its `logits`.
Tensor decode_point_boxes(const BoxCoder& coder, const Tensor& sizes, const Tensor& positions,
                          const Tensor& logits, const Tensor& codes);

}  // namespace lode
