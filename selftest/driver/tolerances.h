#pragma once

// How far a device may lie from the CPU, worked out from what it rounds.

#include <lode/engine/precision.h>

#include "driver/detector_trial.h"

namespace lode::selftest {

/// The most by which rounding changes a factor, relative to its size. A library may cut TF32 short,
/// which costs twice as much as going to the nearest.
constexpr double unit_roundoff(Precision precision) {
  if (precision == Precision::float32) return 0;
  return precision == Precision::tf32 ? 0x1p-10 : 0x1p-8;
}

/// In float32 a GPU's libraries only add in another order. With a unit roundoff u, each factor's error has a
/// standard deviation of about 0.4 u, and so has each term of a sum 0.6 u. Those errors are independent, so
/// the sum has 0.6 u of its typical size. The worst of 100,000 elements lies 4.5 deviations out, and there is
/// room for two products in a row, and for sums twice the typical size.
constexpr double operation_tolerance(Precision precision) {
  return 1e-4 + 8 * unit_roundoff(precision);
}

/// The trial's 16 layers add their 0.6 u each as independent errors, which gives 2.4 u over a whole tensor.
/// The bound is about three times that for a gradient. It is five times for the outputs, since each batch
/// norm takes a mean away from the features but not from their errors. The box loss rests on the outputs at a
/// few cells.
constexpr TrialDifference trial_tolerance(Precision precision) {
  const double u = unit_roundoff(precision);
  return {.losses = kTrialTolerance.losses + 12 * u,
          .gradients = kTrialTolerance.gradients + 8 * u,
          .heatmap = kTrialTolerance.heatmap + 12 * u,
          .boxes = kTrialTolerance.boxes};
}

}  // namespace lode::selftest
