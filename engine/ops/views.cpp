#include <lode/engine/autograd.h>
#include <lode/engine/views.h>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "ops/broadcast.h"
#include "tensor/access.h"

namespace lode {
namespace {

using detail::TensorAccess;

Dims resolve_rest(const Tensor& x, const Dims& shape) {
  Dims result = shape;
  for (int axis = 0; axis < shape.rank(); ++axis) {
    if (shape[axis] != -1) continue;
    result[axis] = 1;
    const std::int64_t others = result.count();
    if (others == 0) fail("reshape: -1 could be any size in {}", shape.text());
    result[axis] = x.count() / others;
    break;
  }
  if (result.count() != x.count()) fail("reshape: {} cannot become {}", x.shape().text(), shape.text());
  return result;
}

}  // namespace

Tensor reshape(const Tensor& x, const Dims& shape) {
  require_defined("reshape", x);
  const Dims resolved = resolve_rest(x, shape);
  if (resolved == x.shape()) return x.contiguous();
  const Tensor result =
      TensorAccess::view(x.detach().contiguous(), resolved, detail::row_major_strides(resolved));
  return record("reshape", result, {x}, [original = x.shape()](const Tensor& gradient) {
    return std::vector{reshape(gradient, original)};
  });
}

Tensor permute(const Tensor& x, const Dims& order) {
  require_defined("permute", x);
  Dims shape;
  Dims strides;
  Dims inverse;
  while (inverse.rank() < x.rank()) inverse.push_back(-1);
  for (const std::int64_t named : order) {
    const std::int64_t wrapped = named < 0 ? named + x.rank() : named;
    if (wrapped < 0 || wrapped >= x.rank() || inverse[static_cast<int>(wrapped)] != -1) break;
    const int axis = static_cast<int>(wrapped);
    inverse[axis] = shape.rank();
    shape.push_back(x.shape()[axis]);
    strides.push_back(x.strides()[axis]);
  }
  if (order.rank() != x.rank() || shape.rank() != x.rank()) {
    fail("permute: {} is no order of the axes of {}", order.text(), x.shape().text());
  }
  return record("permute", TensorAccess::view(x, shape, strides), {x},
                [inverse](const Tensor& gradient) { return std::vector{permute(gradient, inverse)}; });
}

Tensor slice(const Tensor& x, int axis, std::int64_t begin, std::int64_t end) {
  axis = checked_axis("slice", x, axis);
  if (begin < 0 || begin > end || end > x.size(axis)) {
    fail("slice: [{}, {}) is not within axis {} of {}", begin, end, axis, x.shape().text());
  }
  Dims shape = x.shape();
  shape[axis] = end - begin;
  return record("slice", TensorAccess::view(x, shape, x.strides(), begin * x.strides()[axis]), {x},
                [whole = x.shape(), axis, begin, end](const Tensor& gradient) {
                  const Tensor padded = Tensor::zeros(whole, gradient.dtype(), gradient.device());
                  slice(padded, axis, begin, end).copy_from(gradient);
                  return std::vector{padded};
                });
}

Tensor broadcast_to(const Tensor& x, const Dims& shape) {
  require_defined("broadcast_to", x);
  if (broadcast_shape("broadcast_to", x.shape(), shape) != shape) {
    fail("broadcast_to: {} does not broadcast to {}", x.shape().text(), shape.text());
  }
  return record("broadcast_to", expand(x, shape), {x}, [original = x.shape()](const Tensor& gradient) {
    return std::vector{sum_to(gradient, original)};
  });
}

Tensor concatenate(const std::vector<Tensor>& parts, int axis) {
  require(!parts.empty(), "concatenate: needs at least one tensor");
  const Tensor& first = parts.front();
  axis = checked_axis("concatenate", first, axis);
  if (parts.size() == 1) return first;
  Dims shape = first.shape();
  shape[axis] = -1;
  std::vector<std::int64_t> edges = {0};
  for (const Tensor& part : parts) {
    require_alike("concatenate", first, part);
    require_shape("concatenate", "each part", part, shape);
    edges.push_back(edges.back() + part.size(axis));
  }
  const ProfileScope profile("concatenate", first.device());
  shape[axis] = edges.back();
  const auto split = [axis, edges](const Tensor& whole) {
    std::vector<Tensor> pieces;
    for (std::size_t edge = 1; edge < edges.size(); ++edge)
      pieces.push_back(slice(whole, axis, edges[edge - 1], edges[edge]));
    return pieces;
  };
  const Tensor result = Tensor::empty(shape, first.dtype(), first.device());
  backend(first.device()).copy_each(parts, split(result));
  return record("concatenate", result, parts, split);
}

}  // namespace lode
