#pragma once

#include <lode/engine/tensor.h>

#include <memory>
#include <string>

#include "cuda/factors.h"
#include "cuda/gpu.h"
#include "engine/backend.h"

namespace lode::cuda {

/// Dense convolution by cuDNN. Each call returns an undefined tensor if cuDNN has no deterministic algorithm
/// for its type and shapes, or only one that needs too much memory.
class Dnn {
 public:
  Dnn(const Gpu& gpu, Factors& factors);
  ~Dnn();

  std::string version() const;
  /// Without `rounded`.
  GpuUsage usage() const;
  Tensor forward(const Tensor& x, const Tensor& weight, const ConvGeometry& geometry);
  Tensor input_gradient(const Tensor& gradient, const Tensor& weight, const ConvGeometry& geometry);
  Tensor weight_gradient(const Tensor& x, const Tensor& gradient, const ConvGeometry& geometry);

 private:
  struct Session;
  std::unique_ptr<Session> session_;
};

}  // namespace lode::cuda
