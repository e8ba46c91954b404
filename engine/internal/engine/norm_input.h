#pragma once

// Batch norm as a part of a layer.

#include <lode/engine/batch_norm.h>

#include <cstdint>

#include "engine/epilogue.h"

namespace lode {

/// The last rows of a matrix may each stand for many equal ones.
struct Repeats {
  Tensor extra;  // [last rows, 1], in the matrix's type: how many more times than once each counts.
  std::int64_t total = 0;
};

/// Stands for x + offset with its rows repeated, which is never computed.
struct NormInput {
  Tensor x;
  Tensor offset;  // [channels], or undefined: the bias of the layer before.
  Repeats repeats;
  /// Undefined, or of the shape of x. It is added to the normalised rows, before any ReLU.
  Tensor residual;
};

Tensor batch_norm(const NormInput& input, const BatchNormState& state, const BatchNormOptions& options);

/// Adding `offset`, which may be undefined, and normalising by the running statistics, as one step.
Epilogue folded_norm(const Tensor& offset, const BatchNormState& state, const BatchNormOptions& options);

}  // namespace lode
