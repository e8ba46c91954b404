#include <lode/engine/detail/threads.h>

#include <array>
#include <vector>

#include "cpu/kernels.h"
#include "cpu/runs.h"
#include "engine/dispatch.h"
#include "tensor/access.h"

namespace lode::cpu {

namespace {

constexpr std::int64_t kBlock = 4096;

/// From a view that is a transposed matrix. In strips, so that each cache line that is read is used up.
template <class T>
void transpose(const T* from, const Strided& layout, T* to) {
  constexpr std::int64_t kStrip = 16;
  const std::int64_t columns = layout.sizes[0];
  const std::int64_t rows = layout.sizes[1];
  const std::int64_t pitch = layout.strides[0];
  parallel_ranges(columns, round_up(divide_up(kBlock, rows), kStrip),
                  [=](std::int64_t begin, std::int64_t end) {
                    for (std::int64_t first = begin; first < end; first += kStrip) {
                      const std::int64_t length = std::min(kStrip, end - first);
                      for (std::int64_t row = 0; row < rows; ++row)
                        copy_run(from + first * pitch + row, pitch, to + row * columns + first, 1, length);
                    }
                  });
}

}  // namespace

void copy(const Tensor& source, const Tensor& target) {
  if (source.count() == 0) return;
  const Strided source_layout(source);
  const Strided target_layout(target);
  dispatch_any(source.dtype(), [&]<class T>() {
    const T* const from = detail::TensorAccess::first<T>(source);
    T* const to = detail::TensorAccess::first<T>(target);
    if (source_layout.rank == 2 && source_layout.strides[1] == 1 && target.is_contiguous())
      return transpose(from, source_layout, to);
    parallel_ranges(source.count(), kBlock, [&](std::int64_t begin, std::int64_t end) {
      std::array<T, kBlock> buffer;
      const T* const values = read_elements(from, source_layout, begin, end - begin, buffer.data());
      for_each_run(target_layout, begin, end - begin,
                   [&](std::int64_t offset, std::int64_t done, std::int64_t length) {
                     copy_run(values + done, 1, to + offset, target_layout.strides[0], length);
                   });
    });
  });
}

void fill(const Tensor& target, double value) {
  dispatch_any(target.dtype(), [&]<class T>() {
    // Copying a filled block uses the C library's widest stores.
    const std::vector<T> block(std::min(kBlock, target.count()), static_cast<T>(value));
    T* const first = target.data<T>();
    parallel_ranges(target.count(), kBlock, [&](std::int64_t begin, std::int64_t end) {
      std::copy_n(block.data(), end - begin, first + begin);
    });
  });
}

}  // namespace lode::cpu
