#pragma once

#include <lode/engine/tensor.h>

#include <cstdint>

namespace lode {

/// Where a view's elements lie, in the fewest axes: innermost first, with neighbours merged where they can
/// be.
struct Strided {
  explicit Strided(const Tensor& x) {
    for (int axis = x.rank() - 1; axis >= 0; --axis) {
      const std::int64_t size = x.shape()[axis];
      const std::int64_t stride = x.strides()[axis];
      if (size == 1) continue;
      if (sizes[rank - 1] == 1) {
        strides[rank - 1] = stride;
      } else if (stride != strides[rank - 1] * sizes[rank - 1]) {
        sizes[rank] = 1;
        strides[rank++] = stride;
      }
      sizes[rank - 1] *= size;
    }
  }

  int rank = 1;
  std::int64_t sizes[Dims::kMaxRank] = {1};
  std::int64_t strides[Dims::kMaxRank] = {1};
};

}  // namespace lode
