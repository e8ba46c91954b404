#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <algorithm>
#include <bit>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/profile.h"
#include "ops/falling_bits.h"

namespace lode {
namespace {

template <class T>
struct GatherRows {
  const T* x;
  const std::int32_t* indices;
  T* result;
  std::int64_t rows, width;

  LODE_HOST_DEVICE void operator()(std::int64_t row, std::int64_t column) const {
    const std::int64_t source = indices[row];
    result[row * width + column] = source >= 0 && source < rows ? x[source * width + column] : T{0};
  }
};

/// "No row" sorts last.
struct RowKeys {
  const std::int32_t* indices;
  std::int64_t* keys;
  std::int64_t rows;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    keys[index] = indices[index] >= 0 && indices[index] < rows ? indices[index] : rows;
  }
};

/// The first of each run of equal keys adds up the run, so every output has one writer and one order.
template <class T>
struct SumRuns {
  const T* x;
  const std::int64_t* keys;
  const std::int32_t* order;
  T* result;
  std::int64_t count, rows, width;

  LODE_HOST_DEVICE void operator()(std::int64_t first, std::int64_t column) const {
    const std::int64_t row = keys[first];
    if (row == rows || (first > 0 && keys[first - 1] == row)) return;
    T total = x[order[first] * width + column];
    for (std::int64_t next = first + 1; next < count && keys[next] == row; ++next)
      total += x[order[next] * width + column];
    result[row * width + column] = total;
  }
};

/// Keys that rise as the values fall: the row, then one 32-bit word of the value.
template <class T>
struct RankKeys {
  const T* x;
  const std::int32_t* order;  // Null at first.
  std::int64_t* keys;
  std::int64_t columns;
  unsigned shift;

  LODE_HOST_DEVICE void operator()(std::int64_t row, std::int64_t column) const {
    const std::int64_t index = row * columns + column;
    const T value = x[order == nullptr ? index : order[index]];
    const auto word = static_cast<std::uint32_t>(falling_bits(value) >> shift);
    keys[index] = row * (std::int64_t{1} << 32U) + word;
  }
};

struct ColumnsOf {
  const std::int32_t* places;
  std::int32_t* result;
  std::int32_t columns;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const { result[index] = places[index] % columns; }
};

struct PlacesOf {
  const std::int32_t* columns;
  std::int32_t* places;
  std::int64_t kept, width;

  LODE_HOST_DEVICE void operator()(std::int64_t row, std::int64_t rank) const {
    places[row * kept + rank] = static_cast<std::int32_t>(row * width + columns[row * kept + rank]);
  }
};

int bits_for(std::int64_t largest) {
  return static_cast<int>(std::bit_width(static_cast<std::uint64_t>(largest)));
}

void require_row_indices(std::string_view operation, const Tensor& x, const Tensor& indices) {
  checked_axis(operation, x, 0);
  require_dtype(operation, "the indices", indices, DType::int32);
  require_shape(operation, "the indices", indices, {-1});
  require_same_device(operation, x, indices);
  require_countable(operation, indices.count());
}

Dims with_rows(Dims shape, std::int64_t rows) {
  shape[0] = rows;
  return shape;
}

/// The flat places of a matrix's elements, with each row in falling order.
template <class T>
Tensor falling_order(const Tensor& x) {
  Tensor order;
  // The sort is stable, so a double takes two: by its low word and then by its high word.
  for (unsigned shift = 0; shift < 8 * sizeof(T); shift += 32) {
    const Tensor keys = Tensor::empty({x.count()}, DType::int64, x.device());
    parallel_for_2d(x.device(), x.size(0), x.size(1),
                    RankKeys<T>{x.data<T>(), order.defined() ? order.data<std::int32_t>() : nullptr,
                                keys.data<std::int64_t>(), x.size(1), shift});
    const Tensor moves =
        backend(x.device()).sort(keys, 32 + bits_for(std::max<std::int64_t>(x.size(0) - 1, 0))).order;
    order = order.defined() ? gather_rows(order, moves) : moves;
  }
  return reshape(order, x.shape());
}

}  // namespace

Tensor Backend::gather_rows(const Tensor& x, const Tensor& indices) {
  Tensor result = Tensor::empty({indices.count(), x.size(1)}, x.dtype(), x.device());
  dispatch_any(x.dtype(), [&]<class T>() {
    parallel_for_2d(
        x.device(), indices.count(), x.size(1),
        GatherRows<T>{x.data<T>(), indices.data<std::int32_t>(), result.data<T>(), x.size(0), x.size(1)});
  });
  return result;
}

Tensor Backend::largest_columns(const Tensor& x, std::int64_t k) {
  const Tensor order = dispatch_real(x.dtype(), [&]<class T>() { return falling_order<T>(x); });
  const Tensor places = slice(order, 1, 0, k).contiguous();
  Tensor columns = Tensor::empty(places.shape(), DType::int32, x.device());
  parallel_for(x.device(), places.count(),
               ColumnsOf{places.data<std::int32_t>(), columns.data<std::int32_t>(),
                         static_cast<std::int32_t>(x.size(1))});
  return columns;
}

Tensor gather_rows(const Tensor& x, const Tensor& indices) {
  require_row_indices("gather_rows", x, indices);
  const ProfileScope profile("gather_rows", x.device());
  const Tensor list = indices.contiguous();
  const std::int64_t rows = x.size(0);
  const Tensor matrix = reshape(x.detach(), {rows, with_rows(x.shape(), 1).count()});
  const Tensor result =
      reshape(backend(x.device()).gather_rows(matrix, list), with_rows(x.shape(), list.count()));
  return record("gather_rows", result, {x}, [list, rows](const Tensor& gradient) {
    return std::vector{scatter_rows(gradient, list, rows)};
  });
}

Tensor scatter_rows(const Tensor& x, const Tensor& indices, std::int64_t rows) {
  require_real("scatter_rows", x);
  require_row_indices("scatter_rows", x, indices);
  require_shape("scatter_rows", "the indices", indices, {x.size(0)});
  const ProfileScope profile("scatter_rows", x.device());
  const Tensor source = x.detach().contiguous();
  const Tensor list = indices.contiguous();
  const std::int64_t width = with_rows(x.shape(), 1).count();
  const Tensor result = Tensor::zeros(with_rows(x.shape(), rows), x.dtype(), x.device());
  const Tensor keys = Tensor::empty(list.shape(), DType::int64, x.device());
  parallel_for(x.device(), list.count(), RowKeys{list.data<std::int32_t>(), keys.data<std::int64_t>(), rows});
  const SortedKeys sorted = backend(x.device()).sort(keys, bits_for(rows));
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for_2d(
        x.device(), list.count(), width,
        SumRuns<T>{source.data<T>(), sorted.keys.data<std::int64_t>(), sorted.order.data<std::int32_t>(),
                   result.data<T>(), list.count(), rows, width});
  });
  return record("scatter_rows", result, {x},
                [list](const Tensor& gradient) { return std::vector{gather_rows(gradient, list)}; });
}

TopK top_k(const Tensor& x, std::int64_t k) {
  require_real("top_k", x);
  require_shape("top_k", "the input", x, {-1, -1});
  require(k >= 0, "top_k: k is {}, but cannot be negative", k);
  require_countable("top_k", x.count());
  const ProfileScope profile("top_k", x.device());
  const Tensor matrix = x.contiguous();
  const Tensor columns = backend(x.device()).largest_columns(matrix, std::min(k, x.size(1)));
  const Tensor places = Tensor::empty(columns.shape(), DType::int32, x.device());
  parallel_for_2d(
      x.device(), columns.size(0), columns.size(1),
      PlacesOf{columns.data<std::int32_t>(), places.data<std::int32_t>(), columns.size(1), x.size(1)});
  return {
      reshape(gather_rows(reshape(matrix, {x.count()}), reshape(places, {places.count()})), places.shape()),
      columns};
}

}  // namespace lode
