#pragma once

// Muon's work on each element, in one pass each. All tensors are contiguous.

#include <lode/engine/tensor.h>

namespace lode {

/// velocity = momentum * velocity + gradient, in place. Returns the same of the new velocity: Nesterov's look
/// ahead.
Tensor nesterov_step(const Tensor& velocity, const Tensor& gradient, double momentum);

/// parameter = parameter * shrink - direction * length, in place.
void decay_and_step(const Tensor& parameter, double shrink, const Tensor& direction, double length);

}  // namespace lode
