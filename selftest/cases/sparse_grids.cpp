#include "cases/sparse_grids.h"

#include <algorithm>
#include <tuple>

namespace lode::selftest {
namespace {

Array to_coordinates(const std::vector<Dims>& cells, int columns) {
  return tabulate({std::ssize(cells), columns},
                  [&](const Dims& i) { return static_cast<double>(cells[i[0]][static_cast<int>(i[1])]); });
}

}  // namespace

Dims followed_by(Dims dims, const Dims& more) {
  for (const std::int64_t size : more) dims.push_back(size);
  return dims;
}

Array ones(const Dims& shape) {
  return {shape, std::vector<double>(shape.count(), 1)};
}

Input random_cells(Suite& suite, const Dims& cells, double share) {
  RandomStream random(suite.next_key());
  std::vector<Dims> chosen;
  for_each_index(cells, [&](const Dims& cell) {
    if (random.chance(share)) chosen.push_back(cell);
  });
  random.shuffle(chosen);
  return {to_coordinates(chosen, cells.rank()), Input::Role::int32};
}

Dims cell_of(const Array& coordinates, std::int64_t row) {
  Dims cell;
  for (std::int64_t axis = 0; axis < coordinates.size(1); ++axis)
    cell.push_back(static_cast<std::int64_t>(coordinates.at({row, axis})));
  return cell;
}

SparseTensor to_sparse(const Tensor& features, const Tensor& coordinates, const Dims& cells) {
  Dims grid;
  for (int axis = 1; axis < cells.rank(); ++axis) grid.push_back(cells[axis]);
  return make_sparse(features, coordinates, cells[0], grid);
}

Array densify(const Array& features, const Array& coordinates, const Dims& cells) {
  Array dense(followed_by(cells, {features.size(1)}));
  for_each_index(features.shape, [&](const Dims& i) {
    dense.at(followed_by(cell_of(coordinates, i[0]), {i[1]})) = features.at(i);
  });
  return dense;
}

Array from_above(const Array& features, const Array& coordinates, const Dims& cells) {
  Array dense = densify(features, coordinates, cells);
  if (cells.rank() == 3) return dense;
  const std::int64_t layers = cells[1];
  return tabulate({cells[0], cells[2], cells[3], features.size(1) * layers},
                  [&](const Dims& i) { return dense.at({i[0], i[3] % layers, i[1], i[2], i[3] / layers}); });
}

Array occupancy(const Array& coordinates, const Dims& cells) {
  return densify(ones({coordinates.size(0), 1}), coordinates, cells);
}

Arrays sparsify(const Array& dense, const Array& occupied) {
  const int rank = occupied.shape.rank() - 1;
  Dims cells;
  for (int axis = 0; axis < rank; ++axis) cells.push_back(occupied.size(axis));
  std::vector<Dims> sites;
  for_each_index(cells, [&](const Dims& cell) {
    if (occupied.at(followed_by(cell, {0})) != 0) sites.push_back(cell);
  });
  // They came in order of z, which a stable sort keeps within each column.
  std::ranges::stable_sort(
      sites, {}, [=](const Dims& cell) { return std::tuple(cell[0], cell[rank - 2], cell[rank - 1]); });
  return {tabulate({std::ssize(sites), dense.size(-1)},
                   [&](const Dims& i) { return dense.at(followed_by(sites[i[0]], {i[1]})); }),
          to_coordinates(sites, rank)};
}

}  // namespace lode::selftest
