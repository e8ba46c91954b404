#pragma once

#include <lode/engine/precision.h>

#include <atomic>

#include "cuda/derived_tensors.h"
#include "cuda/gpu.h"

namespace lode::cuda {

/// Chooses the precision of each product, and brings its factors into the form that the kernels read:
/// contiguous, aligned, and in bf16 packed two to an int32, which halves the last axis.
class Factors {
 public:
  explicit Factors(const Gpu& gpu);

  bool has_tensor_cores() const { return has_tensor_cores_; }
  /// For any pass of a layer from `in` to `out` channels. Each call counts as one product.
  Precision precision_for(DType type, std::int64_t in, std::int64_t out);
  std::int64_t rounded_products() const { return rounded_products_; }

  /// Of contiguous features or gradients.
  Tensor features(const Tensor& x, Precision precision);
  /// Of any view of a weight. While weights are held, each view is converted once.
  Tensor weight(const Tensor& view, Precision precision);
  void hold_weights(bool are_fixed);

  /// A kernel that writes a new tensor can write it in bf16 too, and spare `features` a pass over it. This
  /// gives the room for that copy, or an undefined tensor if no product would read it.
  Tensor room_for_bf16(const Tensor& fresh);
  /// To be called before a tensor is overwritten.
  void forget(const Tensor& changed);

 private:
  Device device_;
  bool has_tensor_cores_;
  std::atomic<std::int64_t> rounded_products_ = 0;
  std::atomic<int> holders_ = 0;
  DerivedTensors bf16_copies_;
  DerivedTensors weights_;
};

}  // namespace lode::cuda
