#include <lode/engine/autograd.h>
#include <lode/engine/parallel_for.h>

#include <cmath>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/norm_input.h"
#include "engine/profile.h"
#include "tensor/access.h"

namespace lode {
namespace {

template <class T>
struct Finish {
  T* values;
  const T *scale, *shift, *residual;
  std::int64_t channels;
  bool relu;

  LODE_HOST_DEVICE void operator()(std::int64_t row, std::int64_t channel) const {
    const std::int64_t index = row * channels + channel;
    T value = std::fma(values[index], scale[channel], shift[channel]);
    if (residual != nullptr) value += residual[index];
    values[index] = relu && value <= 0 ? T{0} : value;
  }
};

template <class T>
struct FoldNorm {
  const T *weight, *bias, *mean, *variance, *offset;
  T epsilon;
  T *scale, *shift;

  LODE_HOST_DEVICE void operator()(std::int64_t channel) const {
    const T factor = weight[channel] / std::sqrt(variance[channel] + epsilon);
    scale[channel] = factor;
    shift[channel] =
        bias[channel] - (offset == nullptr ? mean[channel] : mean[channel] - offset[channel]) * factor;
  }
};

}  // namespace

void require_epilogue(std::string_view operation, const Epilogue& epilogue, const Tensor& like,
                      const Dims& result) {
  if (!epilogue.defined()) return;
  require(!is_recording(), "{}: an epilogue has no derivative, so it needs a NoGradScope", operation);
  for (const Tensor& part : {epilogue.scale, epilogue.shift}) {
    require_alike(operation, like, part);
    require_shape(operation, "the scale and the shift", part, {result[1]});
  }
  if (!epilogue.residual.defined()) return;
  require_alike(operation, like, epilogue.residual);
  require_shape(operation, "the residual", epilogue.residual, result);
}

Tensor finish(const Tensor& product, const Epilogue& epilogue) {
  if (epilogue.defined()) backend(product.device()).finish(product, epilogue.contiguous());
  return product;
}

void Backend::finish(const Tensor& product, const Epilogue& epilogue) {
  dispatch_real(product.dtype(), [&]<class T>() {
    parallel_for_2d(product.device(), product.size(0), product.size(1),
                    Finish<T>{product.data<T>(), epilogue.scale.data<T>(), epilogue.shift.data<T>(),
                              data_or_null<T>(epilogue.residual), product.size(1), epilogue.relu});
  });
}

Epilogue folded_norm(const Tensor& offset, const BatchNormState& state, const BatchNormOptions& options) {
  const Tensor& like = state.weight;
  const ProfileScope profile("batch_norm", like.device());
  const auto checked = [&](const Tensor& part) {
    require_alike("batch_norm", like, part);
    require_shape("batch_norm", "each of its parameters and statistics", part, {like.count()});
    return part.detach().contiguous();
  };
  const BatchNormState parts = {checked(like), checked(state.bias), checked(state.running_mean),
                                checked(state.running_variance)};
  const Tensor before = offset.defined() ? checked(offset) : offset;
  Epilogue epilogue = {.scale = Tensor::empty(like.shape(), like.dtype(), like.device()),
                       .shift = Tensor::empty(like.shape(), like.dtype(), like.device()),
                       .relu = options.relu};
  dispatch_real(like.dtype(), [&]<class T>() {
    parallel_for(
        like.device(), like.count(),
        FoldNorm<T>{parts.weight.data<T>(), parts.bias.data<T>(), parts.running_mean.data<T>(),
                    parts.running_variance.data<T>(), data_or_null<T>(before),
                    static_cast<T>(options.epsilon), epilogue.scale.data<T>(), epilogue.shift.data<T>()});
  });
  return epilogue;
}

Epilogue Epilogue::contiguous() const {
  const auto in_order = [](const Tensor& part) { return part.defined() ? part.contiguous() : part; };
  return {in_order(scale), in_order(shift), in_order(residual), relu};
}

Tensor Backend::finished_matmul(const Tensor& x, const Tensor& weight, const Tensor& table,
                                const Epilogue& epilogue) {
  return lode::finish(table.defined() ? gathered_matmul(x, weight, table, WeightUse::plain)
                                      : matmul(x, weight, WeightUse::plain),
                      epilogue);
}

}  // namespace lode
