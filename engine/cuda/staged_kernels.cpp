// Sparse convolution in stages: a gather, a product by cuBLAS, and an ordered scatter. The host never learns
// how many pairs a tap has, since asking would stall it, so each tap takes a full column of a staging matrix.
// That matrix is built on the narrower side:
//
//   in <= out   gather [rows, taps * in], and multiply by [taps * in, out]
//   in > out    multiply the inputs by [in, taps * out], and let each output row add up its pieces in order

#include <lode/engine/detail/cuda_launch.h>
#include <lode/engine/views.h>

#include <algorithm>

#include "cuda/kernels.h"
#include "engine/dispatch.h"

namespace lode::cuda {
namespace {

constexpr std::int64_t kMostStaged = std::int64_t{1} << 26U;  // Elements, unless one tap alone has more.

template <class T>
struct GatherTaps {
  const T* x;
  const std::int32_t* table;
  T* staged;
  std::int64_t taps, rows, width;

  __device__ void operator()(std::int64_t row, std::int64_t column) const {
    const std::int64_t tap = column / width;
    const std::int64_t source = table[tap * rows + row];
    staged[row * taps * width + column] = source < 0 ? T{0} : x[source * width + (column - tap * width)];
  }
};

template <class T>
struct ScatterTaps {
  const T* staged;
  const std::int32_t* table;
  T* result;
  std::int64_t taps, rows, width;
  bool is_first;

  __device__ void operator()(std::int64_t row, std::int64_t column) const {
    T total = is_first ? T{0} : result[row * width + column];
    for (std::int64_t tap = 0; tap < taps; ++tap) {
      const std::int64_t source = table[tap * rows + row];
      if (source >= 0) total += staged[(source * taps + tap) * width + column];
    }
    result[row * width + column] = total;
  }
};

/// Calls stage(begin, end) for groups of taps small enough to stage at once.
template <class Stage>
void for_each_group(std::int64_t taps, std::int64_t elements_per_tap, const Stage& stage) {
  const std::int64_t size = std::max<std::int64_t>(kMostStaged / elements_per_tap, 1);
  for (std::int64_t begin = 0; begin < taps; begin += size) stage(begin, std::min(taps, begin + size));
}

Tensor gather_taps(const Tensor& x, const Tensor& table) {
  Tensor staged = Tensor::empty({table.size(1), table.size(0) * x.size(1)}, x.dtype(), x.device());
  dispatch_real(x.dtype(), [&]<class T>() {
    launch_each(x.device(), staged.size(0), staged.size(1),
                GatherTaps<T>{x.data<T>(), table.data<std::int32_t>(), staged.data<T>(), table.size(0),
                              table.size(1), x.size(1)});
  });
  return staged;
}

void scatter_taps(const Tensor& staged, const Tensor& table, const Tensor& result, bool is_first) {
  dispatch_real(result.dtype(), [&]<class T>() {
    launch_each(result.device(), result.size(0), result.size(1),
                ScatterTaps<T>{staged.data<T>(), table.data<std::int32_t>(), result.data<T>(), table.size(0),
                               table.size(1), result.size(1), is_first});
  });
}

}  // namespace

Tensor staged_product(Blas& blas, const Tensor& x, const Tensor& weight, const Tensor& table,
                      Precision precision) {
  const std::int64_t in = weight.size(1);
  const std::int64_t out = weight.size(2);
  const bool gathers = in <= out;
  Tensor result = Tensor::empty({table.size(1), out}, x.dtype(), x.device());
  for_each_group(
      table.size(0), gathers ? table.size(1) * in : x.size(0) * out,
      [&](std::int64_t begin, std::int64_t end) {
        const Tensor links = slice(table, 0, begin, end);
        const Tensor w = slice(weight, 0, begin, end);
        if (gathers) {
          blas.multiply_into(result, {gather_taps(x, links)}, {reshape(w, {(end - begin) * in, out})},
                             begin == 0 ? 0 : 1, precision);
        } else {
          const Tensor side_by_side = reshape(permute(w, {1, 0, 2}).contiguous(), {in, (end - begin) * out});
          scatter_taps(blas.product({x}, {side_by_side}, precision), links, result, begin == 0);
        }
      });
  return result;
}

Tensor staged_weight_gradient(Blas& blas, const Tensor& x, const Tensor& gradient, const Tensor& table,
                              Precision precision) {
  const std::int64_t in = x.size(1);
  const Tensor result = Tensor::empty({table.size(0) * in, gradient.size(1)}, x.dtype(), x.device());
  for_each_group(table.size(0), table.size(1) * in, [&](std::int64_t begin, std::int64_t end) {
    blas.multiply_into(slice(result, 0, begin * in, end * in),
                       {gather_taps(x, slice(table, 0, begin, end)), true}, {gradient}, 0, precision);
  });
  return reshape(result, {table.size(0), in, gradient.size(1)});
}

}  // namespace lode::cuda
