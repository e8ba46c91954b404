#pragma once

// A dense convolution as a sparse one: a table of rows, and a matrix for each tap.

#include <lode/engine/views.h>

#include <lode/engine/parallel_for.h>

namespace lode {

/// Along one axis, the place among `size` on the other side that `place` meets at a tap, or -1.
LODE_HOST_DEVICE inline std::int64_t tap_partner(std::int64_t place, std::int64_t tap, std::int64_t size,
                                                 std::int64_t stride, std::int64_t padding,
                                                 bool is_transposed) {
  std::int64_t other = place * stride - padding + tap;
  if (is_transposed) {
    const std::int64_t scaled = place + padding - tap;
    other = scaled % stride == 0 ? scaled / stride : -1;
  }
  return other >= 0 && other < size ? other : -1;
}

/// [height, width, in, out] as [taps, in, out].
inline Tensor by_tap(const Tensor& weight) {
  return reshape(weight.detach(), {weight.size(0) * weight.size(1), weight.size(2), weight.size(3)});
}

}  // namespace lode
