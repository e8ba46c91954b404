#pragma once

// Rows of features that share the cells of a sparse grid.

#include <lode/sparse/sparse_tensor.h>

#include <cstdint>

namespace lode {

struct CellGroups {
  Sites sites;
  /// int32 [rows]: each one's cell, or -1.
  Tensor of_row;
  /// int32 [rows]: the rows, with each cell's side by side. int32 [cells]: where those begin and end.
  Tensor order;
  Tensor starts;
  Tensor ends;
};

/// `batches` is int32 [rows], with -1 for a row that has no cell. `places` is float32 [rows, 3], from 0 to 1
/// along each axis of the grid. What lies beyond counts as on the border.
CellGroups group_by_cell(const Tensor& batches, const Tensor& places, std::int64_t batch_size,
                         const Dims& grid);

/// From [rows, channels] to the maximum over each cell. On a tie the gradient goes to the first row.
SparseTensor max_over_cells(const Tensor& features, const CellGroups& cells);
SparseTensor mean_over_cells(const Tensor& features, const CellGroups& cells);

}  // namespace lode
