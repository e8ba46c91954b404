#pragma once

#include <lode/engine/detail/divisor.h>

#include "ops/strided.h"

namespace lode {

/// Finds a view's elements for a kernel that takes them one by one.
class Offsets {
 public:
  explicit Offsets(const Strided& layout) : rank_(layout.rank) {
    for (int axis = 0; axis < rank_; ++axis) {
      sizes_[axis] = Divisor(layout.sizes[axis]);
      strides_[axis] = layout.strides[axis];
    }
  }

  /// The offset of the element that comes `index`th in row-major order.
  LODE_HOST_DEVICE std::int64_t of(std::int64_t index) const {
    std::int64_t total = 0;
    // A fixed bound keeps the arrays out of a GPU's slow local memory.
    for (int axis = 0; axis < Dims::kMaxRank; ++axis) {
      if (axis == rank_ - 1) return total + index * strides_[axis];
      const std::int64_t outer = sizes_[axis].quotient(index);
      total += (index - outer * sizes_[axis].value()) * strides_[axis];
      index = outer;
    }
    return total;
  }

 private:
  int rank_;
  Divisor sizes_[Dims::kMaxRank];
  std::int64_t strides_[Dims::kMaxRank] = {};
};

}  // namespace lode
