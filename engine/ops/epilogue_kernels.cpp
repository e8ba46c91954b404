#include <lode/engine/autograd.h>

#include <cmath>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/parallel_for.h"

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
  if (!epilogue.defined()) return product;
  const Epilogue parts = epilogue.contiguous();
  dispatch_real(product.dtype(), [&]<class T>() {
    parallel_for_2d(product.device(), product.size(0), product.size(1),
                    Finish<T>{product.data<T>(), parts.scale.data<T>(), parts.shift.data<T>(),
                              parts.residual.defined() ? parts.residual.data<T>() : nullptr, product.size(1),
                              parts.relu});
  });
  return product;
}

Epilogue Epilogue::contiguous() const {
  const auto in_order = [](const Tensor& part) { return part.defined() ? part.contiguous() : part; };
  return {in_order(scale), in_order(shift), in_order(residual), relu};
}

Tensor Backend::finished_matmul(const Tensor& x, const Tensor& weight, const Tensor& table,
                                const Epilogue& epilogue) {
  return finish(table.defined() ? gathered_matmul(x, weight, table, WeightUse::plain)
                                : matmul(x, weight, WeightUse::plain),
                epilogue);
}

}  // namespace lode
