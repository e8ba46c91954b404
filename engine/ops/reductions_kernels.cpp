// Each reduction views its input as [outer, length, inner] and works along the middle axis.

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <algorithm>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/profile.h"

namespace lode {
namespace {

struct AxisView {
  AxisView(const Dims& shape, int axis) : length(shape[axis]) {
    for (int other = 0; other < axis; ++other) outer *= shape[other];
    for (int other = axis + 1; other < shape.rank(); ++other) inner *= shape[other];
  }

  std::int64_t outer = 1;
  std::int64_t length;
  std::int64_t inner = 1;
};

Dims with_size(Dims shape, int axis, std::int64_t size) {
  shape[axis] = size;
  return shape;
}

// A sum is a tree with this many branches at each level, whatever the number of threads.
constexpr std::int64_t kBranches = 128;

template <class T>
struct SumChunks {
  const T* x;
  T* sums;
  AxisView view;
  std::int64_t chunks;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t chunk = index / view.inner % chunks;
    const T* line = x + index / view.inner / chunks * view.length * view.inner + index % view.inner;
    const std::int64_t end = chunk == chunks - 1 ? view.length : (chunk + 1) * kBranches;
    double total = 0;
    for (std::int64_t place = chunk * kBranches; place < end; ++place) total += line[place * view.inner];
    sums[index] = static_cast<T>(total);
  }
};

/// The place of the first largest element in each chunk of a line. A NaN wins.
template <class T>
struct FindMaxima {
  const T* x;
  std::int32_t* places;
  AxisView view;
  std::int64_t chunks;

  LODE_HOST_DEVICE void operator()(std::int64_t chunk, std::int64_t inner) const {
    std::int64_t first = chunk * view.length * view.inner + inner;
    std::int64_t length = view.length;
    if (length > kBranches) {  // A short line is one chunk, and is spared the division.
      const std::int64_t begin = chunk % chunks * kBranches;
      first = (chunk / chunks * view.length + begin) * view.inner + inner;
      length = length - begin < kBranches ? length - begin : kBranches;
    }
    std::int64_t best = first;
    for (std::int64_t step = 1; step < length && x[best] == x[best]; ++step) {
      if (!(x[first + step * view.inner] <= x[best])) best = first + step * view.inner;
    }
    places[chunk * view.inner + inner] = static_cast<std::int32_t>(best);
  }
};

/// The largest of each chunk, with its gradient.
Tensor max_chunks(const Tensor& x, int axis) {
  const AxisView view(x.shape(), axis);
  const std::int64_t chunks = divide_up(view.length, kBranches);
  const Tensor flat = reshape(x, {x.count()});
  const Tensor places = Tensor::empty({view.outer * chunks * view.inner}, DType::int32, x.device());
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for_2d(x.device(), view.outer * chunks, view.inner,
                    FindMaxima<T>{flat.data<T>(), places.data<std::int32_t>(), view, chunks});
  });
  return reshape(gather_rows(flat, places), with_size(x.shape(), axis, chunks));
}

Tensor sum_chunks(const Tensor& x, int axis) {
  const AxisView view(x.shape(), axis);
  const std::int64_t chunks = std::max<std::int64_t>(divide_up(view.length, kBranches), 1);
  Tensor sums = Tensor::empty(with_size(x.shape(), axis, chunks), x.dtype(), x.device());
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for(x.device(), sums.count(), SumChunks<T>{x.data<T>(), sums.data<T>(), view, chunks}, 256);
  });
  return sums;
}

}  // namespace

Tensor sum(const Tensor& x, int axis) {
  require_real("sum", x);
  axis = checked_axis("sum", x, axis);
  const ProfileScope profile("sum", x.device());
  Tensor result = sum_chunks(x.detach().contiguous(), axis);
  while (result.size(axis) > 1) result = sum_chunks(result, axis);
  return record("sum", result, {x}, [shape = x.shape()](const Tensor& gradient) {
    return std::vector{broadcast_to(gradient, shape)};
  });
}

Tensor sum(const Tensor& x) {
  require_real("sum", x);
  return reshape(sum(reshape(x, {x.count()}), 0), {});
}

Tensor mean(const Tensor& x, int axis) {
  require_real("mean", x);
  return sum(x, checked_axis("mean", x, axis)) / std::max<std::int64_t>(x.size(axis), 1);
}

Tensor mean(const Tensor& x) {
  require_real("mean", x);
  return sum(x) / std::max<std::int64_t>(x.count(), 1);
}

Tensor max(const Tensor& x, int axis) {
  require_real("max", x);
  axis = checked_axis("max", x, axis);
  require(x.size(axis) > 0, "max: axis {} is empty", axis);
  require_countable("max", x.count());
  const ProfileScope profile("max", x.device());
  Tensor result = max_chunks(x, axis);
  while (result.size(axis) > 1) result = max_chunks(result, axis);
  return result;
}

Tensor log_softmax(const Tensor& x, int axis) {
  require_real("log_softmax", x);
  if (x.size(checked_axis("log_softmax", x, axis)) == 0) return x;
  const Tensor shifted = x - max(x.detach(), axis);  // The shift cancels, and keeps exp from overflowing.
  return shifted - log(sum(exp(shifted), axis));
}

}  // namespace lode
