#pragma once

// Keypoints are points of the scan that stand for the whole scene. Rows run over the frames, and within a
// frame over its keypoints.

#include <lode/engine/tensor.h>

namespace lode {

struct KeypointOutputs {
  Tensor positions;  // [frames, keypoints, 3].
  Tensor logits;     // [rows, 1]: that a keypoint lies on an object.
};

/// Each is [rows, 1].
struct KeypointTargets {
  /// 1 inside a box, and else 0.
  Tensor labels;
  /// The box's weight inside it, 0 just outside it, and else 1.
  Tensor weights;
};

}  // namespace lode
