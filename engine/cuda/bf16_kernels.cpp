// Between float32 and bf16. A view with other strides is put in order on the way, so that a weight needs one
// pass.

#include "cuda/kernels.h"
#include "cuda/packs.h"
#include "ops/offsets.h"
#include "tensor/access.h"

namespace lode::cuda {
namespace {

using detail::TensorAccess;

struct RoundQuads {
  const float* x;
  Bf16Pair* pairs;

  __device__ void operator()(std::int64_t quad) const {
    to_bf16(Quad::load(x + 4 * quad)).store(pairs + 2 * quad);
  }
};

struct RoundPairs {
  const float* x;
  Offsets layout;
  Bf16Pair* pairs;

  __device__ void operator()(std::int64_t pair) const {
    pairs[pair] = to_bf16(x[layout.of(2 * pair)], x[layout.of(2 * pair + 1)]);
  }
};

struct WidenQuads {
  const Bf16Pair* pairs;
  float* x;

  __device__ void operator()(std::int64_t quad) const {
    const auto both = Pack<Bf16Pair, 2>::load(pairs + 2 * quad);
    const Floats<2> low = from_bf16(both.values[0]);
    const Floats<2> high = from_bf16(both.values[1]);
    Quad{{low.values[0], low.values[1], high.values[0], high.values[1]}}.store(x + 4 * quad);
  }
};

struct WidenPairs {
  const Bf16Pair* pairs;
  float* x;
  Offsets layout;

  __device__ void operator()(std::int64_t pair) const {
    const Floats<2> both = from_bf16(pairs[pair]);
    x[layout.of(2 * pair)] = both.values[0];
    x[layout.of(2 * pair + 1)] = both.values[1];
  }
};

bool is_in_quads(const Tensor& x) {
  return x.is_contiguous() && x.count() % 4 == 0 && starts_quad(TensorAccess::first<float>(x));
}

}  // namespace

Dims bf16_shape(Dims shape) {
  shape[shape.rank() - 1] /= 2;
  return shape;
}

Tensor round_to_bf16(const Tensor& x) {
  Tensor pairs = Tensor::empty(bf16_shape(x.shape()), DType::int32, x.device());
  const float* const first = TensorAccess::first<float>(x);
  if (is_in_quads(x)) {
    launch_each(x.device(), x.count() / 4, RoundQuads{first, pairs.data<Bf16Pair>()});
  } else {
    launch_each(x.device(), pairs.count(), RoundPairs{first, Offsets(Strided(x)), pairs.data<Bf16Pair>()});
  }
  return pairs;
}

void widen_from_bf16(const Tensor& pairs, const Tensor& target) {
  auto* const first = TensorAccess::first<float>(target);
  if (is_in_quads(target)) {
    launch_each(target.device(), target.count() / 4, WidenQuads{pairs.data<Bf16Pair>(), first});
  } else {
    launch_each(target.device(), pairs.count(),
                WidenPairs{pairs.data<Bf16Pair>(), first, Offsets(Strided(target))});
  }
}

}  // namespace lode::cuda
