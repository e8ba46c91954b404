#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>
#include <lode/nn/layers.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/profile.h"

namespace lode {
namespace {

template <class T>
struct Drop {
  const T* x;
  T* result;
  RandomKey key;
  double rate;
  T gain;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    result[i] = key.uniform(i) < rate ? T{0} : x[i] * gain;
  }
};

Tensor drop(const Tensor& x, double rate, RandomKey key) {
  const Tensor input = x.detach().contiguous();
  Tensor result = Tensor::empty(x.shape(), x.dtype(), x.device());
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for(x.device(), x.count(),
                 Drop<T>{input.data<T>(), result.data<T>(), key, rate, static_cast<T>(1 / (1 - rate))});
  });
  return result;
}

}  // namespace

Tensor dropout(const Tensor& x, double rate, RandomKey key) {
  require_real("dropout", x);
  require(rate >= 0 && rate < 1, "dropout: the rate must be at least 0 and below 1, not {}", rate);
  if (rate == 0) return x;
  const ProfileScope scope("dropout", x.device());
  // The key gives the same mask again, so none is saved.
  return record("dropout", drop(x, rate, key), {x},
                [rate, key](const Tensor& gradient) { return std::vector{drop(gradient, rate, key)}; });
}

}  // namespace lode
