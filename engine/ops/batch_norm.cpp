#include <lode/engine/ops.h>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/norm_input.h"
#include "engine/profile.h"
#include "engine/running_statistics.h"
#include "ops/fused_norm.h"
#include "ops/rows.h"

namespace lode {
namespace {

Tensor last_rows(const Tensor& x, std::int64_t count) {
  return slice(x.detach(), 0, x.size(0) - count, x.size(0));
}

/// The kernels count each row once. This adds the further times that the last rows count.
Moments with_repeats(const Moments& once, const Tensor& x, const Repeats& repeats) {
  if (repeats.total == 0) return once;
  const auto rows = static_cast<double>(x.size(0) + repeats.total);
  const Tensor distances = last_rows(x, repeats.extra.size(0)) - once.mean;
  const Tensor weighted = distances * repeats.extra;
  const Tensor shift = reshape(sum(weighted, 0), once.mean.shape()) / rows;
  const Tensor squares = once.variance * static_cast<double>(x.size(0)) +
                         reshape(sum(weighted * distances, 0), once.mean.shape());
  return {once.mean + shift, maximum(squares / rows - shift * shift, 0)};
}

/// A repeated row's gradient is already the sum over its cells, but what comes back to it through the
/// statistics came back once and is due for each cell.
void repeat_statistics_gradient(const Tensor& result, const Tensor& x, const Repeats& repeats,
                                const Normalization& norm, const NormGradients& sums, double share) {
  const Tensor normalised = (last_rows(x, repeats.extra.size(0)) - norm.mean) * norm.inverse_deviation;
  const Tensor once = (sums.bias + normalised * sums.weight) * (norm.weight * norm.inverse_deviation * share);
  const Tensor repeated = last_rows(result, repeats.extra.size(0));
  repeated.copy_from(repeated - once * repeats.extra);
}

void require_fitting(const NormInput& input, const BatchNormState& state, const BatchNormOptions& options) {
  require_real("batch_norm", input.x);
  const std::int64_t channels = input.x.size(checked_axis("batch_norm", input.x, -1));
  const Tensor& offset = input.offset.defined() ? input.offset : state.bias;
  for (const Tensor& part : {state.weight, state.bias, state.running_mean, state.running_variance, offset}) {
    require_alike("batch_norm", input.x, part);
    require_shape("batch_norm", "each of its parameters and statistics", part, {channels});
  }
  if (input.residual.defined()) {
    require_alike("batch_norm", input.x, input.residual);
    require_shape("batch_norm", "the residual", input.residual, input.x.shape());
  }
  require(options.epsilon > 0 && options.momentum >= 0 && options.momentum <= 1,
          "batch_norm: needs a positive epsilon and a momentum in [0, 1], but got {} and {}", options.epsilon,
          options.momentum);
}

/// For a matrix without a residual.
Tensor composed_norm(const NormInput& input, const BatchNormState& state, const BatchNormOptions& options) {
  const Tensor& x = input.x;
  const Tensor offset =
      input.offset.defined() ? input.offset.detach() : Tensor::zeros({1}, x.dtype(), x.device());
  const auto rows = static_cast<double>(x.size(0) + input.repeats.total);
  const bool own_statistics = options.training && rows > 1;

  const Moments moments =
      own_statistics ? with_repeats(backend(x.device()).moments(x), x, input.repeats)
                     : Moments{state.running_mean.detach() - offset, state.running_variance.detach()};
  if (own_statistics) {
    move_towards(state.running_mean, moments.mean + offset, options.momentum);
    move_towards(state.running_variance, moments.variance * (rows / (rows - 1)), options.momentum);
  }
  const Normalization norm = {moments.mean, 1 / sqrt(moments.variance + options.epsilon),
                              state.weight.detach().contiguous(), state.bias.detach().contiguous(),
                              options.relu};

  const auto derivative = [x, norm, repeats = input.repeats,
                           share = own_statistics ? 1 / rows : 0](const Tensor& gradient) {
    Backend& kernels = backend(gradient.device());
    const NormGradients sums = kernels.norm_parameter_gradients(x, gradient, norm);
    Tensor of_x;
    if (x.requires_grad()) {
      of_x = kernels.norm_input_gradient(x, gradient, norm, sums, share);
      if (share > 0 && repeats.total > 0) repeat_statistics_gradient(of_x, x, repeats, norm, sums, share);
    }
    // The batch's own mean cancels an offset.
    const Tensor of_offset = share > 0 ? Tensor::zeros(sums.bias.shape(), x.dtype(), x.device())
                                       : sums.bias * norm.weight * norm.inverse_deviation;
    return std::vector{of_x, sums.weight, sums.bias, of_offset};
  };
  return record("batch_norm", backend(x.device()).normalize(x, norm),
                {x, state.weight, state.bias, input.offset}, derivative);
}

bool suits_fusing(const NormInput& input, const BatchNormState& state, const BatchNormOptions& options) {
  return options.training && input.x.size(0) > 1 && input.repeats.total == 0 &&
         state.running_mean.is_contiguous() && state.running_variance.is_contiguous();
}

Tensor fused_norm(FusedNorm& kernels, const NormInput& input, const BatchNormState& state,
                  const BatchNormOptions& options) {
  const auto plain = [](const Tensor& x) { return x.defined() ? x.detach().contiguous() : x; };
  const Tensor x = plain(input.x);
  NormedBatch forward = kernels.forward(
      {.x = x, .offset = plain(input.offset), .residual = plain(input.residual)},
      {plain(state.weight), plain(state.bias), state.running_mean, state.running_variance}, options);
  const Tensor result = forward.result;
  if (!input.residual.defined()) forward.result = {};
  return record("batch_norm", result, {input.x, state.weight, state.bias, input.offset, input.residual},
                [&kernels, x, forward, had_offset = input.offset.defined()](const Tensor& gradient) {
                  const FusedNormGradients of = kernels.backward(x, forward, had_offset, gradient);
                  return std::vector{of.x, of.weight, of.bias, of.offset, of.residual};
                });
}

}  // namespace

void move_towards(const Tensor& running, const Tensor& batch, double momentum) {
  const double weight = weight_of_batch(momentum);
  running.copy_from(running.detach() * (1 - weight) + batch * weight);
}

Tensor batch_norm(const Tensor& x, const BatchNormState& state, const BatchNormOptions& options) {
  return batch_norm(NormInput{.x = x}, state, options);
}

Tensor batch_norm(const NormInput& input, const BatchNormState& state, const BatchNormOptions& options) {
  require_fitting(input, state, options);
  const ProfileScope profile("batch_norm", input.x.device());
  NormInput rows = input;
  rows.x = as_rows(input.x);
  const bool has_residual = input.residual.defined();
  if (has_residual) rows.residual = as_rows(input.residual);
  if (FusedNorm* const kernels = backend(rows.x.device()).fused_norm();
      kernels != nullptr && suits_fusing(rows, state, options))
    return reshape(fused_norm(*kernels, rows, state, options), input.x.shape());

  BatchNormOptions first = options;
  first.relu = options.relu && !has_residual;
  Tensor result = reshape(composed_norm(rows, state, first), input.x.shape());
  if (has_residual) result = input.residual + result;
  return has_residual && options.relu ? relu(result) : result;
}

}  // namespace lode
