#pragma once

#include <lode/engine/device.h>

#include <array>
#include <vector>

#include "bench/workloads.h"

namespace lode {

/// Medians over the repeats of one pass.
struct PassTiming {
  double seconds = 0;
  /// Of the peak rate, measured right before each repeat, since a shared machine's speed changes from second
  /// to second. It is measured on the CPU alone.
  double share = 0;
};

struct Measurement {
  /// Of one pass: two for each multiply-add on an input that exists, so none for padding or empty cells.
  double flops = 0;
  /// Forward, input gradient and weight gradient. The shares count the products that are really computed.
  std::array<PassTiming, 3> passes;
  /// Of the forward pass on inputs of which half are zero.
  double seconds_after_relu = 0;
  /// The median peak rate of float32 multiply-adds on the threads in use, in FLOP/s.
  double peak = 0;
  /// The share of those measurements' time in which the system let the threads run.
  double presence = 0;
};

/// Repeats the passes for about that long.
Measurement measure(const Workload& workload, Device device, double seconds);

double median(std::vector<double> values);

}  // namespace lode
