// Top-k by radix selection. A key is a value's falling bits above its column, so no two in a row are equal,
// and the k smallest are wanted. One block selects them from each chunk of a row, and then one from what
// those found. Only the last k are put in order.

#include <lode/engine/detail/cuda_launch.h>

#include <algorithm>
#include <cmath>

#include "cuda/top_k.h"
#include "engine/atomics.h"
#include "engine/cuda_warp.h"
#include "ops/falling_bits.h"

namespace lode::cuda {
namespace {

using Key = std::uint64_t;

constexpr unsigned kDigitBits = 10;
constexpr std::int64_t kShortestChunk = 8192;

__device__ Key key_at(const float* row, std::int64_t column) {
  return Key{falling_bits(row[column])} << 32U | static_cast<Key>(column);
}
__device__ Key key_at(const Key* row, std::int64_t column) {
  return row[column];
}

/// From rows of values or keys to the k smallest keys of each chunk, in any order.
template <class T>
struct SelectInChunks {
  static constexpr int kThreads = 1 << kDigitBits;  // One for each digit.

  /// The keys from `low` on that differ from it only in the digits not yet looked at. There are `count`, and
  /// `wanted` of them are among the k smallest.
  struct Bucket {
    Key low;
    int count, wanted;
  };
  struct Shared {
    std::int32_t histogram[kThreads];
    unsigned warp_totals[kThreads / warp::kLanes];
    Bucket border;
    std::int32_t written;
  };

  const T* x;
  std::int64_t columns, chunk_length, chunks;
  int k;
  Key* selected;
  std::int64_t selected_per_row;

  /// The sum over the block's threads below this one.
  __device__ static int sum_before(int count) {
    auto& totals = shared<Shared>().warp_totals;
    unsigned before = warp::sum_before(count);
    if (warp::lane() == warp::kLanes - 1) totals[warp::number()] = before + count;
    __syncthreads();
    for (int earlier = 0; earlier < warp::number(); ++earlier) before += totals[earlier];
    return static_cast<int>(before);
  }

  /// A limit that just k keys do not exceed. Each round splits the bucket that holds the k-th by one more
  /// digit, until all of it is wanted.
  __device__ Key find_limit(const T* row, std::int64_t begin, std::int64_t end) const {
    auto& memory = shared<Shared>();
    Bucket border = {0, static_cast<int>(end - begin), k};
    Key limit = ~Key{0};
    for (unsigned shift = 64; border.count > border.wanted;) {
      shift = shift > kDigitBits ? shift - kDigitBits : 0;
      memory.histogram[threadIdx.x] = 0;
      __syncthreads();
#pragma unroll 4
      for (std::int64_t column = begin + threadIdx.x; column < end; column += kThreads) {
        const Key key = key_at(row, column);
        if (key >= border.low && key <= limit) fetch_add(&memory.histogram[(key - border.low) >> shift], 1);
      }
      __syncthreads();
      const int count = memory.histogram[threadIdx.x];
      const int wanted = border.wanted - sum_before(count);
      if (wanted > 0 && wanted <= count)
        memory.border = {border.low + (Key{threadIdx.x} << shift), count, wanted};
      __syncthreads();
      border = memory.border;
      limit = border.low + ((Key{1} << shift) - 1);
    }
    return limit;
  }

  __device__ void operator()() const {
    const std::int64_t line = blockIdx.x / chunks;
    const std::int64_t chunk = blockIdx.x % chunks;
    const T* const row = x + line * columns;
    const std::int64_t begin = chunk * chunk_length;
    const std::int64_t end = chunk + 1 < chunks ? begin + chunk_length : columns;
    const Key limit = find_limit(row, begin, end);

    std::int32_t& written = shared<Shared>().written;
    if (threadIdx.x == 0) written = 0;
    __syncthreads();
    Key* const list = selected + line * selected_per_row + chunk * k;
    for (std::int64_t column = begin + threadIdx.x; column < end; column += kThreads) {
      const Key key = key_at(row, column);
      if (key <= limit) list[fetch_add(&written, 1)] = key;
    }
  }
};

/// A key's rank is the number of smaller ones, in whatever order they were written.
struct OrderColumns {
  const Key* keys;
  int k;
  std::int32_t* columns;

  __device__ void operator()(std::int64_t row, std::int64_t index) const {
    const Key* const list = keys + row * k;
    const Key own = list[index];
    int rank = 0;
#pragma unroll 16
    for (int other = 0; other < k; ++other) rank += list[other] < own ? 1 : 0;
    columns[row * k + rank] = static_cast<std::int32_t>(own & INT32_MAX);
  }
};

Key* keys_in(const Tensor& room) {
  return reinterpret_cast<Key*>(room.data<std::int64_t>());
}

/// `x` holds the elements of `matrix`. The last chunk may have fewer than k.
template <class T>
Tensor select(const T* x, const Tensor& matrix, std::int64_t chunk_length, int k) {
  const std::int64_t rows = matrix.size(0);
  const std::int64_t columns = matrix.size(1);
  const std::int64_t chunks = divide_up(columns, chunk_length);
  const std::int64_t per_row = columns / chunk_length * k + std::min<std::int64_t>(columns % chunk_length, k);
  Tensor selected = Tensor::empty({rows, per_row}, DType::int64, matrix.device());
  launch(matrix.device(), static_cast<unsigned>(rows * chunks),
         SelectInChunks<T>{x, columns, chunk_length, chunks, k, keys_in(selected), per_row});
  return selected;
}

}  // namespace

Tensor select_largest_columns(const Tensor& x, std::int64_t k) {
  Tensor columns = Tensor::empty({x.size(0), k}, DType::int32, x.device());
  if (columns.count() == 0) return columns;
  const auto count = static_cast<int>(k);
  // With chunks of this length, which is at least k, a block has as much to read in each of the two rounds.
  const auto balanced = static_cast<std::int64_t>(std::sqrt(static_cast<double>(x.size(1) * k)));
  Tensor keys = select(x.data<float>(), x, std::max(balanced, kShortestChunk), count);
  if (keys.size(1) > k) keys = select(keys_in(keys), keys, keys.size(1), count);
  launch_each(x.device(), x.size(0), k, OrderColumns{keys_in(keys), count, columns.data<std::int32_t>()});
  return columns;
}

}  // namespace lode::cuda
