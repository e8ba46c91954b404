#pragma once

// Sparse tensors as plain arrays. `cells` is the batch size followed by the grid, and a dense array has the
// shape [cells..., channels].

#include <lode/sparse/sparse_tensor.h>

#include "cases/suite.h"

namespace lode::selftest {

Dims followed_by(Dims dims, const Dims& more);
Array ones(const Dims& shape);

/// The coordinates of a random share of the cells, in random order.
Input random_cells(Suite& suite, const Dims& cells, double share);
Dims cell_of(const Array& coordinates, std::int64_t row);

SparseTensor to_sparse(const Tensor& features, const Tensor& coordinates, const Dims& cells);

Array densify(const Array& features, const Array& coordinates, const Dims& cells);
/// [frames, height, width, channel * layers + layer], of a 2D or 3D grid.
Array from_above(const Array& features, const Array& coordinates, const Dims& cells);
/// A dense array with one channel, which is 1 at the listed cells.
Array occupancy(const Array& coordinates, const Dims& cells);
/// The features and the coordinates of the cells whose occupancy is not zero, in the canonical order.
Arrays sparsify(const Array& dense, const Array& occupied);

}  // namespace lode::selftest
