#pragma once

#include <lode/engine/tensor.h>

#include <cstdint>

namespace lode {

/// While one lives, a batch on this thread moves running statistics as far as `batches` equal ones would.
class BatchesAtOnceScope {
 public:
  explicit BatchesAtOnceScope(std::int64_t batches);
  ~BatchesAtOnceScope();
  BatchesAtOnceScope(const BatchesAtOnceScope&) = delete;
  BatchesAtOnceScope& operator=(const BatchesAtOnceScope&) = delete;

 private:
  std::int64_t previous_;
};

/// The weight of a new batch in a running statistic: 1 - (1 - momentum)^batches.
double weight_of_batch(double momentum);

/// Moves a running statistic towards that of a batch, by that weight.
void move_towards(const Tensor& running, const Tensor& batch, double momentum);

}  // namespace lode
