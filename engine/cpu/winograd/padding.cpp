// Brings any convolution that suits the method into the form that its kernels take.

#include <lode/engine/detail/threads.h>
#include <lode/engine/views.h>

#include <algorithm>

#include "cpu/winograd/kernels.h"
#include "ops/rows.h"

namespace lode::cpu::winograd {
namespace {

/// Pads an axis with zeros to whole slabs.
Tensor padded(const Tensor& x, int axis) {
  const std::int64_t size = x.size(axis);
  if (size % kSlab == 0) return x;
  Dims shape = x.shape();
  shape[axis] = round_up(size, kSlab);
  Tensor result = Tensor::zeros(shape);
  slice(result, axis, 0, size).copy_from(x);
  return result;
}

Tensor padded_rows(const Tensor& x) {
  return padded(as_rows(x.detach()), 1);
}

}  // namespace

bool suits(const ConvGeometry& geometry, DType type, std::int64_t in, std::int64_t out) {
  return type == DType::float32 && geometry.kernel_height == 3 && geometry.kernel_width == 3 &&
         geometry.stride == 1 && geometry.padding == 1 && std::min(in, out) > 0 &&
         std::max(in, out) >= 2 * kSlab;
}

Tensor convolve(const Tensor& x, const Tensor& weight, const Tiling& tiling, std::int64_t rows,
                const Epilogue& epilogue) {
  const Tensor w = padded(padded(weight.detach(), 2), 3);
  const Tensor result = Tensor::empty({rows, w.size(3)});
  const bool is_whole = w.size(3) == weight.size(3);
  convolve_slabs(padded_rows(x), w, tiling, is_whole ? epilogue.contiguous() : Epilogue(), result);
  return is_whole ? result : finish(slice(result, 1, 0, weight.size(3)).contiguous(), epilogue);
}

// It is the convolution with each tap transposed, and the taps in reverse order.
Tensor input_gradient(const Tensor& gradient, const Tensor& weight, const Tiling& tiling, std::int64_t rows) {
  const Tensor taps = permute(reshape(weight.detach(), {9, weight.size(2), weight.size(3)}), {0, 2, 1});
  const Tensor mirrored = Tensor::empty(taps.shape());
  for (int tap = 0; tap < 9; ++tap)
    slice(mirrored, 0, 8 - tap, 9 - tap).copy_from(slice(taps, 0, tap, tap + 1));
  return convolve(gradient, reshape(mirrored, {3, 3, weight.size(3), weight.size(2)}), tiling, rows, {});
}

Tensor weight_gradient(const Tensor& x, const Tensor& gradient, const Tiling& tiling) {
  const Tensor result =
      Tensor::empty({3, 3, round_up(x.size(-1), kSlab), round_up(gradient.size(-1), kSlab)});
  weight_gradient_of_slabs(padded_rows(x), padded_rows(gradient), tiling, result);
  return slice(slice(result, 2, 0, x.size(-1)), 3, 0, gradient.size(-1)).contiguous();
}

}  // namespace lode::cpu::winograd
