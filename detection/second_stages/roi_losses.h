#pragma once

// The losses of one round of a second stage. They are made of differentiable operations, in either real type.

#include <lode/engine/tensor.h>

#include <lode/detection/detector.h>

namespace lode {

/// Each is weighted, and undefined if its weight is 0.
struct RoiLosses {
  Tensor score, box, corner, alignment;
};

struct RoiLossSettings {
  /// Binary cross-entropy, averaged over the scored RoIs.
  float score = 1;
  /// Smooth L1 on the codes, averaged over the regressed RoIs. It is quadratic below `beta`.
  float box = 1;
  double beta = 1.0 / 9;
  /// Smooth L1 on the distances between the eight corners and the true ones, blind to the direction.
  float corner = 1;
  /// CasA's term on the overlaps along each axis, the angle and the distance between the centres.
  float alignment = 0;
};

RoiLosses roi_losses(const RoiOutputs& outputs, const RoiTargets& targets, const RoiLossSettings& settings);

}  // namespace lode
