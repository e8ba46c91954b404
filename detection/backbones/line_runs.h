#pragma once

// For kernels that fill the lines of a map or list. On the CPU one call takes a whole line, so that what its
// cells share is done once. A GPU needs many more threads than there are lines, so there a call takes one
// cell.

#include <lode/engine/parallel_for.h>

#include <cstdint>

namespace lode {

/// The cells [begin, end) of a line. Runs are numbered line by line.
struct Run {
  std::int64_t number, line, begin, end;

  /// The part of it within [from, to), which may be empty.
  LODE_HOST_DEVICE Run within(std::int64_t from, std::int64_t to) const {
    return {number, line, from > begin ? from : begin, to < end ? to : end};
  }
};

inline std::int64_t runs_per_line(Device device, std::int64_t cells) {
  return device.kind == Device::Kind::cuda ? cells : 1;
}

template <class Kernel>
struct InRuns {
  Kernel kernel;
  std::int64_t per_line, length;

  LODE_HOST_DEVICE void operator()(std::int64_t number) const {
    const std::int64_t begin = number % per_line * length;
    kernel(Run{number, number / per_line, begin, begin + length});
  }
};

/// Calls kernel(run) for runs that cover each line once. `grain` is about how many lines are worth waking a
/// CPU thread for.
template <class Kernel>
void parallel_for_runs(Device device, std::int64_t lines, std::int64_t cells, const Kernel& kernel,
                       std::int64_t grain) {
  const std::int64_t per_line = runs_per_line(device, cells);
  if (per_line > 0)
    parallel_for(device, lines * per_line, InRuns<Kernel>{kernel, per_line, cells / per_line}, grain);
}

}  // namespace lode
