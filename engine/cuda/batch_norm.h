#pragma once

#include "cuda/factors.h"
#include "ops/fused_norm.h"

namespace lode::cuda {

/// Two launches forward and two backward. The separate passes keep the contract of "engine/backend.h".
class BatchNormKernels final : public FusedNorm {
 public:
  explicit BatchNormKernels(Factors& factors) : factors_(factors) {}

  NormedBatch forward(const NormInput& input, const BatchNormState& state,
                      const BatchNormOptions& options) override;
  FusedNormGradients backward(const Tensor& x, const NormedBatch& forward, bool had_offset,
                              const Tensor& gradient) override;

  static Moments moments(const Tensor& x);
  static Tensor normalize(const Tensor& x, const Normalization& norm);
  static NormGradients parameter_gradients(const Tensor& x, const Tensor& gradient,
                                           const Normalization& norm);
  static Tensor input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                               const NormGradients& sums, double share);

 private:
  Factors& factors_;
};

}  // namespace lode::cuda
