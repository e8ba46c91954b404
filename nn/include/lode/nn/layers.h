#pragma once

// The dense layers. Channels come last. Each `forward` uses its module's mode, type and device.

#include <lode/engine/batch_norm.h>
#include <lode/engine/products.h>
#include <lode/engine/random.h>
#include <lode/nn/module.h>

#include <cstdint>

namespace lode {

struct WeightOptions {
  bool bias = true;
  Init weight_init = Init::fan_in_uniform();
  Init bias_init = Init::fan_in_uniform();
};

/// A layer with a "weight" [kernel axes..., in, out] and perhaps a "bias" [out].
class WeightedLayer : public Module {
 public:
  const Tensor& weight() const { return weight_; }
  /// Undefined if there is none.
  const Tensor& bias() const { return bias_; }

 protected:
  WeightedLayer(const Dims& weight_shape, const WeightOptions& options);
  WeightedLayer(const Dims& weight_shape, const WeightOptions& options, Fans fans);

  Tensor add_bias(const Tensor& x) const;

 private:
  Tensor weight_;
  Tensor bias_;
};

/// From [..., in] to [..., out].
class Linear : public WeightedLayer {
 public:
  Linear(std::int64_t in, std::int64_t out, const WeightOptions& options = {});
  Tensor forward(const Tensor& x) const;
};

/// From [B, H, W, in] to [B, H', W', out], with a square kernel.
class Conv2d : public WeightedLayer {
 public:
  Conv2d(std::int64_t in, std::int64_t out, int kernel, ConvOptions geometry = {},
         const WeightOptions& options = {});
  Tensor forward(const Tensor& x) const;
  ConvOptions geometry() const { return geometry_; }

 private:
  ConvOptions geometry_;
};

/// The transpose of Conv2d. As in PyTorch, its fan in is out * kernel^2.
class ConvTranspose2d : public WeightedLayer {
 public:
  ConvTranspose2d(std::int64_t in, std::int64_t out, int kernel, ConvOptions geometry = {},
                  const WeightOptions& options = {});
  Tensor forward(const Tensor& x) const;
  ConvOptions geometry() const { return geometry_; }

 private:
  ConvOptions geometry_;
};

struct NormOptions {
  /// Apply a ReLU in the same pass over memory.
  bool relu = false;
  double epsilon = 1e-5;
  /// The weight of each new batch in the running statistics.
  double momentum = 0.1;
};

/// Normalises each channel over all other axes. Holds "weight", "bias", "running_mean" and "running_var".
class BatchNorm : public Module {
 public:
  explicit BatchNorm(std::int64_t channels, NormOptions options = {});
  /// In training mode this moves the running statistics.
  Tensor forward(const Tensor& x) const;

  /// What `forward` gives to `batch_norm` in the present mode.
  const BatchNormState& tensors() const { return state_; }
  BatchNormOptions options() const;

 private:
  BatchNormState state_;
  NormOptions options_;
};

/// Normalises each row over its channels. Holds "weight" and "bias".
class LayerNorm : public Module {
 public:
  explicit LayerNorm(std::int64_t channels, double epsilon = 1e-5);
  Tensor forward(const Tensor& x) const;

 private:
  Tensor weight_;
  Tensor bias_;
  double epsilon_;
};

/// Applies `dropout` in training mode, and does nothing otherwise.
class Dropout : public Module {
 public:
  explicit Dropout(double rate);
  /// Fork the key by step and by layer: the same key drops the same elements.
  Tensor forward(const Tensor& x, RandomKey key) const;

 private:
  double rate_;
};

/// (x - mean) / sqrt(variance + epsilon) * weight + bias along the last axis, with the biased variance.
Tensor layer_norm(const Tensor& x, const Tensor& weight, const Tensor& bias, double epsilon = 1e-5);

/// Zeroes element i where key.uniform(i) < rate, and divides the others by 1 - rate.
Tensor dropout(const Tensor& x, double rate, RandomKey key);

}  // namespace lode
