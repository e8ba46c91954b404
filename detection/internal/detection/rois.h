#pragma once

// What a second stage predicts, and should predict, in one round of refinement. A region of interest (RoI) is
// a box that it looks into. Rows run over the frames, and within a frame over its RoIs.

#include <lode/engine/tensor.h>

#include <vector>

namespace lode {

struct RoiOutputs {
  /// A list (see candidates.h), padded with dropped boxes. Each keeps the label, score and objectness of its
  /// proposal through all rounds. A jittered copy of a labelled box has the score 0.
  Tensor rois;
  /// [rows], int32: the row that each RoI had in the list it was sampled from, or -1. Undefined if that list
  /// was taken whole, as in inference.
  Tensor origins;
  Tensor logits;  // [rows, 1]: the confidence.
  Tensor codes;   // [rows, 7]: the better box, as roi_coder.h encodes it.

  /// In training, what single branches of the stage predict. They have the same targets.
  struct Side {
    Tensor logits, codes;
  };
  std::vector<Side> sides;
};

/// Each is [rows, 1], except `codes`.
struct RoiTargets {
  /// The best 3D IoU with a box of the RoI's class, and that box's weight. Without one they are 0 and 1.
  Tensor overlaps;
  Tensor weights;
  /// The wanted confidence, and 1 where it is learnt. Set `is_scored` to 0 to ignore an RoI.
  Tensor scores;
  Tensor is_scored;
  /// The wanted codes [rows, 7], and 1 where they are learnt.
  Tensor codes;
  Tensor is_regressed;
};

}  // namespace lode
