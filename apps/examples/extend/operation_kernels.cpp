// An operation with its derivative. One kernel serves the CPU and CUDA.

#include <lode/engine/parallel_for.h>

#include "parts.h"

template <class T>
struct SmoothAbs {
  const T* x;
  T knee;
  T *values, *slopes;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    const T root = std::sqrt(x[i] * x[i] + knee * knee);
    values[i] = root - knee;
    slopes[i] = x[i] / root;
  }
};

Tensor smooth_abs(const Tensor& x, double knee) {
  const Tensor input = x.detach().contiguous();
  const Tensor values = Tensor::empty(x.shape(), x.dtype(), x.device());
  const Tensor slopes = Tensor::empty(x.shape(), x.dtype(), x.device());
  const auto run = [&]<class T>(T own_knee) {
    parallel_for(x.device(), x.count(),
                 SmoothAbs<T>{input.data<T>(), own_knee, values.data<T>(), slopes.data<T>()});
  };
  x.dtype() == DType::float64 ? run(knee) : run(static_cast<float>(knee));
  return record("smooth_abs", values, {x},
                [slopes](const Tensor& gradient) { return std::vector{gradient * slopes}; });
}
