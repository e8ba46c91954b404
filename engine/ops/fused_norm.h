#pragma once

// A training step's batch norm in the fewest passes, for a device on which each pass is a launch. It stands
// for the operations that "ops/batch_norm.cpp" composes elsewhere.

#include "engine/backend.h"
#include "engine/norm_input.h"

namespace lode {

struct NormedBatch {
  Tensor result;
  /// With the batch's statistics.
  Normalization norm;
};

/// With respect to each input of the forward pass. The last two are undefined if it had no such input.
struct FusedNormGradients {
  Tensor x, weight, bias, offset, residual;
};

class FusedNorm {
 public:
  virtual ~FusedNorm() = default;

  /// Normalises a matrix of at least two rows, without repeats, by its own statistics, and moves the running
  /// ones. Every tensor is contiguous.
  virtual NormedBatch forward(const NormInput& input, const BatchNormState& state,
                              const BatchNormOptions& options) = 0;
  /// `forward.result` is defined only if there was a residual.
  virtual FusedNormGradients backward(const Tensor& x, const NormedBatch& forward, bool had_offset,
                                      const Tensor& gradient) = 0;
};

}  // namespace lode
