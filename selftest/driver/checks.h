#pragma once

// Runs a case, and measures how far results lie apart.

#include <lode/engine/device.h>
#include <lode/engine/dtype.h>

#include <vector>

#include "selftest/case.h"

namespace lode::selftest {

struct Setting {
  Device device;
  DType type = DType::float32;
  /// Pass each input as a view with reversed strides into a larger block, whose other elements are poison.
  bool strided = false;
};

struct Outcome {
  Arrays results;
  /// One for each variable input: the gradient of a fixed random weighting of the results.
  Arrays gradients;
};

/// Runs the call forward and backward. Fails if it changes an input, or puts a gradient on another device.
Outcome run(const Case& description, const Setting& setting);

Arrays reference_results(const Case& description);

/// The largest |actual - expected| / (|expected| + the root mean square of its array + 0.01). It is infinite
/// if shapes differ or any number is not finite, so such results pass no bound.
double difference(const Arrays& actual, const Arrays& expected);

/// How far float64 gradients are from central differences of the call on the CPU, relative to their size.
/// Each variable moves along random directions, so one wrong element shows.
double finite_difference_error(const Case& description, const Arrays& gradients);

bool same_bits(const Outcome& a, const Outcome& b);

// The bounds that every case must meet.
inline constexpr double kFloat32Tolerance = 2e-5;
inline constexpr double kFloat64Tolerance = 1e-11;
inline constexpr double kFiniteDifferenceTolerance = 1e-6;

}  // namespace lode::selftest
