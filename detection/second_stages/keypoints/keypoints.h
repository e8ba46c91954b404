#pragma once

// Keypoints stand for the whole scene: points of the scan, or the centres of voxels. Each has a row.

#include <lode/engine/tensor.h>

#include "sparse/neighbours.h"

namespace lode {

struct KeypointOutputs {
  PointSet points;
  Tensor logits;       // [rows, 1]: that a keypoint lies on an object.
  Tensor part_logits;  // [rows, 3], or undefined: where in it.
};

struct KeypointTargets {
  /// [rows, 1]: 1 inside a box, and else 0.
  Tensor labels;
  /// [rows, 1]: the box's weight inside it, 0 just outside it, and else 1.
  Tensor weights;
  /// [rows, 3]: the place in the box, from 0 to 1 along its length, width and height. Else zeros.
  Tensor parts;
  /// int32 [rows]: the box's row in the list of all frames, or -1.
  Tensor owners;
};

}  // namespace lode
