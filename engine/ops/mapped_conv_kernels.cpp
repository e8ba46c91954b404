// Convolution of mapped rows on any device: it becomes a sparse convolution once its table is made.

#include <lode/engine/parallel_for.h>
#include <lode/engine/views.h>

#include "engine/backend.h"
#include "ops/taps.h"

namespace lode {
namespace {

/// Each cell that writes a row fills that row's entries of the table [taps, rows].
struct MappedTable {
  const std::int32_t *reads, *writes;
  std::int64_t read_height, read_width, write_height, write_width;
  ConvGeometry geometry;
  bool is_transposed;
  std::int64_t rows;
  std::int32_t* table;

  /// Along one axis, the place that `place` reads at a tap, or -1.
  LODE_HOST_DEVICE std::int64_t source(std::int64_t place, std::int64_t tap, std::int64_t size) const {
    return tap_partner(place, tap, size, geometry.stride, geometry.padding, is_transposed);
  }

  LODE_HOST_DEVICE void operator()(std::int64_t line, std::int64_t x) const {
    const std::int64_t row = writes[line * write_width + x];
    if (row < 0) return;
    const std::int32_t* const map = reads + line / write_height * read_height * read_width;
    for (std::int64_t i = 0; i < geometry.kernel_height; ++i) {
      const std::int64_t from_y = source(line % write_height, i, read_height);
      for (std::int64_t j = 0; j < geometry.kernel_width; ++j) {
        const std::int64_t from_x = source(x, j, read_width);
        table[(i * geometry.kernel_width + j) * rows + row] =
            from_y < 0 || from_x < 0 ? -1 : map[from_y * read_width + from_x];
      }
    }
  }
};

Tensor table_for(const MappedGeometry& geometry, std::int64_t rows, bool is_transposed) {
  const Tensor& reads = is_transposed ? geometry.output_rows : geometry.input_rows;
  const Tensor& writes = is_transposed ? geometry.input_rows : geometry.output_rows;
  Tensor table = Tensor::empty({geometry.cells.kernel_height * geometry.cells.kernel_width, rows},
                               DType::int32, reads.device());
  parallel_for_2d(reads.device(), writes.size(0) * writes.size(1), writes.size(2),
                  MappedTable{reads.data<std::int32_t>(), writes.data<std::int32_t>(), reads.size(1),
                              reads.size(2), writes.size(1), writes.size(2), geometry.cells, is_transposed,
                              rows, table.data<std::int32_t>()});
  return table;
}

}  // namespace

Tensor Backend::mapped_conv(const Tensor& x, const Tensor& weight, const MappedGeometry& geometry,
                            std::int64_t rows, const Epilogue& epilogue) {
  return finished_matmul(x, by_tap(weight), table_for(geometry, rows, false), epilogue);
}

Tensor Backend::mapped_conv_input_gradient(const Tensor& gradient, const Tensor& weight,
                                           const MappedGeometry& geometry, std::int64_t rows) {
  return gathered_matmul(gradient, by_tap(weight), table_for(geometry, rows, true), WeightUse::transposed);
}

Tensor Backend::mapped_conv_weight_gradient(const Tensor& x, const Tensor& gradient,
                                            const MappedGeometry& geometry) {
  return reshape(gathered_weight_gradient(x, gradient, table_for(geometry, gradient.size(0), false)),
                 {geometry.cells.kernel_height, geometry.cells.kernel_width, x.size(1), gradient.size(1)});
}

}  // namespace lode
