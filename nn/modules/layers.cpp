#include <lode/engine/ops.h>
#include <lode/nn/layers.h>

#include "engine/arguments.h"
#include "engine/check.h"

namespace lode {

WeightedLayer::WeightedLayer(const Dims& weight_shape, const WeightOptions& options)
    : WeightedLayer(weight_shape, options, Fans::of(weight_shape)) {}

WeightedLayer::WeightedLayer(const Dims& weight_shape, const WeightOptions& options, Fans fans) {
  add_parameter("weight", weight_, weight_shape, options.weight_init.for_fans(fans));
  if (options.bias) add_parameter("bias", bias_, {weight_.size(-1)}, options.bias_init.for_fans(fans));
}

Tensor WeightedLayer::add_bias(const Tensor& x) const {
  return bias_.defined() ? x + bias_ : x;
}

Linear::Linear(std::int64_t in, std::int64_t out, const WeightOptions& options)
    : WeightedLayer({in, out}, options) {}

Tensor Linear::forward(const Tensor& x) const {
  return add_bias(matmul(x, weight()));
}

Conv2d::Conv2d(std::int64_t in, std::int64_t out, int kernel, ConvOptions geometry,
               const WeightOptions& options)
    : WeightedLayer({kernel, kernel, in, out}, options), geometry_(geometry) {}

Tensor Conv2d::forward(const Tensor& x) const {
  return add_bias(conv2d(x, weight(), geometry_));
}

ConvTranspose2d::ConvTranspose2d(std::int64_t in, std::int64_t out, int kernel, ConvOptions geometry,
                                 const WeightOptions& options)
    : WeightedLayer({kernel, kernel, in, out}, options, Fans::of({kernel, kernel, out, in})),
      geometry_(geometry) {}

Tensor ConvTranspose2d::forward(const Tensor& x) const {
  return add_bias(conv_transpose2d(x, weight(), geometry_));
}

BatchNorm::BatchNorm(std::int64_t channels, NormOptions options) : options_(options) {
  add_parameter("weight", state_.weight, {channels}, Init::constant(1));
  add_parameter("bias", state_.bias, {channels}, Init::constant(0));
  add_buffer("running_mean", state_.running_mean, {channels}, Init::constant(0));
  add_buffer("running_var", state_.running_variance, {channels}, Init::constant(1));
}

Tensor BatchNorm::forward(const Tensor& x) const {
  return batch_norm(x, state_, options());
}

BatchNormOptions BatchNorm::options() const {
  return {.training = is_training(),
          .relu = options_.relu,
          .epsilon = options_.epsilon,
          .momentum = options_.momentum};
}

LayerNorm::LayerNorm(std::int64_t channels, double epsilon) : epsilon_(epsilon) {
  add_parameter("weight", weight_, {channels}, Init::constant(1));
  add_parameter("bias", bias_, {channels}, Init::constant(0));
}

Tensor LayerNorm::forward(const Tensor& x) const {
  return layer_norm(x, weight_, bias_, epsilon_);
}

Dropout::Dropout(double rate) : rate_(rate) {
  require(rate >= 0 && rate < 1, "Dropout: the rate must be at least 0 and below 1, not {}", rate);
}

Tensor Dropout::forward(const Tensor& x, RandomKey key) const {
  return is_training() ? dropout(x, rate_, key) : x;
}

Tensor layer_norm(const Tensor& x, const Tensor& weight, const Tensor& bias, double epsilon) {
  require_real("layer_norm", x);
  require_shape("layer_norm", "weight", weight, {x.size(-1)});
  require_shape("layer_norm", "bias", bias, {x.size(-1)});
  const Tensor centred = x - mean(x, -1);
  return centred / sqrt(mean(centred * centred, -1) + epsilon) * weight + bias;
}

}  // namespace lode
