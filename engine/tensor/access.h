#pragma once

#include <lode/engine/tensor.h>

#include <algorithm>

namespace lode::detail {

/// The engine's way into a tensor's private parts.
struct TensorAccess {
  static std::shared_ptr<Node>& node(Tensor& x) { return x.node_; }
  static const std::shared_ptr<Node>& node(const Tensor& x) { return x.node_; }

  /// The first element, whatever the strides.
  template <class T>
  static T* first(const Tensor& x) {
    return reinterpret_cast<T*>(x.memory_.get());
  }

  static const std::shared_ptr<std::byte>& memory(const Tensor& x) { return x.memory_; }
  static bool is_shared(const Tensor& x) { return x.memory_.use_count() > 1; }
  static bool share_block(const Tensor& a, const Tensor& b) {
    return !a.memory_.owner_before(b.memory_) && !b.memory_.owner_before(a.memory_);
  }

  /// Another view of the same block, without history, that starts `offset` elements on.
  static Tensor view(const Tensor& x, const Dims& shape, const Dims& strides, std::int64_t offset = 0) {
    Tensor result = x.detach();
    result.shape_ = shape;
    result.strides_ = strides;
    if (shape.count() > 0) result.memory_ = {x.memory_, x.memory_.get() + offset * size_of(x.dtype_)};
    return result;
  }
};

inline Dims row_major_strides(const Dims& shape) {
  Dims strides = shape;
  std::int64_t stride = 1;
  for (int axis = shape.rank() - 1; axis >= 0; --axis) {
    strides[axis] = stride;
    stride *= std::max<std::int64_t>(shape[axis], 1);
  }
  return strides;
}

}  // namespace lode::detail

namespace lode {

/// For a kernel's optional operand.
template <class T>
T* data_or_null(const Tensor& x) {
  return x.defined() ? x.data<T>() : nullptr;
}

}  // namespace lode
