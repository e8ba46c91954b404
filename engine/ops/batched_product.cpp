#include "engine/batched_product.h"

#include <lode/engine/autograd.h>
#include <lode/engine/views.h>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/profile.h"

namespace lode {
namespace {

Tensor matrix_of(const Tensor& stack, std::int64_t item) {
  return reshape(slice(stack.detach(), 0, item, item + 1), {stack.size(1), stack.size(2)});
}

/// Stacks product(a[item], b[item]), each [rows, columns].
template <class Product>
Tensor for_each_item(const Tensor& a, const Tensor& b, std::int64_t rows, std::int64_t columns,
                     const Product& product) {
  const Tensor result = Tensor::empty({a.size(0), rows, columns}, a.dtype(), a.device());
  // A back end may count on the alignment of a whole block, which a slice lacks.
  for (std::int64_t item = 0; item < a.size(0); ++item)
    matrix_of(result, item).copy_from(product(matrix_of(a, item).clone(), matrix_of(b, item).clone()));
  return result;
}

Tensor multiply(const Tensor& x, const Tensor& weights, WeightUse use) {
  return for_each_item(
      x, weights, x.size(1), weights.size(use == WeightUse::plain ? 2 : 1),
      [use](const Tensor& a, const Tensor& b) { return backend(a.device()).matmul(a, b, use); });
}

}  // namespace

Tensor batched_matmul(const Tensor& x, const Tensor& weights) {
  require_real("batched_matmul", x);
  require_alike("batched_matmul", x, weights);
  require_shape("batched_matmul", "the input", x, {-1, -1, -1});
  require_shape("batched_matmul", "the weights", weights, {x.size(0), x.size(2), -1});
  require_countable("batched_matmul", x.size(1));
  const ProfileScope profile("batched_matmul", x.device());
  const Tensor rows = x.contiguous();
  const Tensor w = weights.contiguous();
  return record(
      "batched_matmul", multiply(rows, w, WeightUse::plain), {rows, w}, [rows, w](const Tensor& gradient) {
        const auto weight_gradient = [](const Tensor& a, const Tensor& b) {
          return backend(a.device()).matmul_weight_gradient(a, b);
        };
        return std::vector{rows.requires_grad() ? multiply(gradient, w, WeightUse::transposed) : Tensor(),
                           w.requires_grad()
                               ? for_each_item(rows, gradient, w.size(1), w.size(2), weight_gradient)
                               : Tensor()};
      });
}

}  // namespace lode
