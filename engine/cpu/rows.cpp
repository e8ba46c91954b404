// Choosing rows, and the largest elements of rows.

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "cpu/kernels.h"
#include "engine/dispatch.h"

namespace lode::cpu {
namespace {

template <class T>
struct Ranked {
  T value;
  std::int32_t column;

  /// NaN comes first, and of equal values the earlier.
  bool operator<(const Ranked& other) const {
    if (value > other.value || value < other.value) return value > other.value;
    return std::isnan(value) == std::isnan(other.value) ? column < other.column : std::isnan(value);
  }
};

/// Keeps up to 2k candidates. Each time they fill up, the worse half goes, and the bar for new ones rises.
template <class T>
void find_largest(const T* values, std::int32_t columns, std::int64_t k, std::int32_t* found) {
  std::vector<Ranked<T>> best;
  T bar = NAN;  // Nothing is at or below it.
  for (std::int32_t column = 0; column < columns; ++column) {
    if (values[column] <= bar) continue;
    best.push_back({values[column], column});
    if (std::ssize(best) < 2 * k) continue;
    std::nth_element(best.begin(), best.begin() + k - 1, best.end());
    best.resize(k);
    bar = best.back().value;
  }
  std::sort(best.begin(), best.end());
  for (std::int64_t rank = 0; rank < k; ++rank) found[rank] = best[rank].column;
}

}  // namespace

Tensor largest_columns(const Tensor& x, std::int64_t k) {
  Tensor result = Tensor::empty({x.size(0), k}, DType::int32);
  if (k == 0) return result;
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_tasks(x.size(0), [&](std::int64_t row) {
      find_largest(x.data<T>() + row * x.size(1), static_cast<std::int32_t>(x.size(1)), k,
                   result.data<std::int32_t>() + row * k);
    });
  });
  return result;
}

Tensor gather_rows(const Tensor& x, const Tensor& indices) {
  const std::int64_t rows = x.size(0);
  const std::int64_t width = x.size(1);
  Tensor result = Tensor::empty({indices.count(), width}, x.dtype());
  dispatch_any(x.dtype(), [&]<class T>() {
    const T* const source = x.data<T>();
    T* const target = result.data<T>();
    const std::int32_t* const list = indices.data<std::int32_t>();
    parallel_ranges(indices.count(), divide_up(16384, width + 1), [=](std::int64_t begin, std::int64_t end) {
      for (std::int64_t row = begin; row < end; ++row) {
        if (list[row] >= 0 && list[row] < rows) {
          std::copy_n(source + list[row] * width, width, target + row * width);
        } else {
          std::fill_n(target + row * width, width, T{0});
        }
      }
    });
  });
  return result;
}

}  // namespace lode::cpu
