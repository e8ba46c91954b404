// Sites come sorted by line, where a line is all the cells of one frame with one y. The outputs of a line
// read only a few lines of the input. Those are laid out in full, as planes [z, x] of row numbers, so that
// each entry of the table is one load, with no search and no branch.

#include "convolution/line_sweep.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <vector>

namespace lode {
namespace {

constexpr std::int64_t kMostCells = std::int64_t{1} << 20U;  // Of a thread's planes.

/// With the window's padding on all sides.
Triple planes_size(const SiteSet& input, const Window& window) {
  const Triple size = input.layout.size;
  return {size.z + 2 * window.padding.z, window.size.y, size.x + 2 * window.padding.x};
}

/// One plane for each line of the window. Line y is kept in the plane y modulo their number, so that it is
/// laid out once as the window moves over it.
class Planes {
 public:
  Planes(const SiteSet& input, const Window& window)
      : input_(input),
        padding_(window.padding),
        size_(planes_size(input, window)),
        cells_(Tensor::full({size_.y, size_.z * size_.x}, -1, DType::int32)),
        lines_(size_.y) {}

  std::int64_t width() const { return size_.x; }

  /// `y` may lie in the padding.
  const std::int32_t* of(std::int64_t batch, std::int64_t y) {
    const std::int64_t slot = (y + padding_.y) % size_.y;
    std::int32_t* const plane = cells_.data<std::int32_t>() + slot * size_.z * size_.x;
    const Layout& layout = input_.layout;
    const std::int64_t first_key = y >= 0 && y < layout.size.y ? layout.key(batch, 0, y, 0) : -1;
    Line& line = lines_[slot];
    if (line.first_key == first_key) return plane;

    const Cell* const sites = input_.cell_data();
    const auto cell = [&](std::int64_t row) -> std::int32_t& {
      return plane[(sites[row].z + padding_.z) * size_.x + sites[row].x + padding_.x];
    };
    for (std::int64_t row = line.begin; row < line.end; ++row) cell(row) = -1;
    line = {first_key};
    if (first_key < 0) return plane;
    const std::int64_t* const keys = input_.keys.data<std::int64_t>();
    const std::int64_t count = input_.count();
    const std::int64_t end_key = first_key + layout.size.x * layout.size.z;
    std::int64_t row = line.begin = std::lower_bound(keys, keys + count, first_key) - keys;
    for (; row < count && keys[row] < end_key; ++row) cell(row) = static_cast<std::int32_t>(row);
    line.end = row;
    return plane;
  }

 private:
  struct Line {
    std::int64_t first_key = -1;
    std::int64_t begin = 0, end = 0;  // Its rows.
  };

  const SiteSet& input_;
  Triple padding_, size_;
  Tensor cells_;
  std::vector<Line> lines_;
};

void sweep_rows(const SiteSet& input, const SiteSet& output, const Window& window, std::int64_t begin,
                std::int64_t end, std::int32_t* table) {
  Planes planes(input, window);
  const Cell* const sites = output.cell_data();
  const std::int64_t rows = output.count();
  std::vector<std::int32_t> corners;  // Of the windows of one line's sites.
  while (begin < end) {
    const Cell first = sites[begin];
    corners.clear();
    for (std::int64_t row = begin; row < end && sites[row].y == first.y && sites[row].batch == first.batch;
         ++row) {
      corners.push_back(static_cast<std::int32_t>(sites[row].z * window.stride.z * planes.width() +
                                                  sites[row].x * window.stride.x));
    }
    for (std::int64_t i = 0; i < window.size.y; ++i) {
      const std::int32_t* const plane =
          planes.of(first.batch, first.y * window.stride.y - window.padding.y + i);
      for (std::int64_t k = 0; k < window.size.z; ++k) {
        for (std::int64_t j = 0; j < window.size.x; ++j) {
          const std::int32_t* const shifted = plane + k * planes.width() + j;
          std::int32_t* entry = table + ((k * window.size.y + i) * window.size.x + j) * rows + begin;
#pragma GCC unroll 4
          for (const std::int32_t corner : corners) *entry++ = shifted[corner];
        }
      }
    }
    begin += std::ssize(corners);
  }
}

}  // namespace

bool suits_sweep(const SiteSet& input, const Window& window) {
  const Triple size = planes_size(input, window);
  return backend(input.device()).gains_from_planning() &&
         static_cast<double>(size.z) * static_cast<double>(size.y) * static_cast<double>(size.x) <=
             kMostCells;
}

Tensor sweep_table(const SiteSet& input, const SiteSet& output, const Window& window) {
  Tensor table = Tensor::empty({window.size.volume(), output.count()}, DType::int32);
  // Each task must first clear its planes, so there are few.
  const std::int64_t rows =
      std::max<std::int64_t>(1024, divide_up(output.count(), std::int64_t{3} * thread_count()));
  parallel_ranges(output.count(), rows, [&](std::int64_t begin, std::int64_t end) {
    sweep_rows(input, output, window, begin, end, table.data<std::int32_t>());
  });
  return table;
}

}  // namespace lode
