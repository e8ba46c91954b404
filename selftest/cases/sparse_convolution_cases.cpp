// A sparse result is compared with the plain dense one, at the sites that the operation's rule gives.

#include <lode/engine/ops.h>
#include <lode/sparse/convolution.h>

#include <algorithm>

#include "cases/layer_references.h"
#include "cases/sparse_grids.h"
#include "cases/suite.h"
#include "engine/check.h"

namespace lode::selftest {
namespace {

struct Layer {
  Dims cells;  // The batch size, then the grid.
  double occupancy;
  Dims kernel;
  std::int64_t in, out;
  Dims stride, padding;
  bool follows_relu = false;
};

Dims coarse_cells(const Layer& layer) {
  Dims cells = layer.cells;
  for (int axis = 0; axis < layer.kernel.rank(); ++axis) {
    cells[axis + 1] =
        (cells[axis + 1] + 2 * layer.padding[axis] - layer.kernel[axis]) / layer.stride[axis] + 1;
  }
  return cells;
}

/// Convolves whole grids, empty cells and all. The transpose has the same links between cells, reversed.
Array dense_convolution(const Array& x, const Array& weight, const Layer& layer, bool transposed) {
  const std::int64_t in = weight.size(-2);
  const std::int64_t out = weight.size(-1);
  const Dims coarse = coarse_cells(layer);
  Array result(followed_by(transposed ? layer.cells : coarse, {out}));
  for_each_index(coarse, [&](const Dims& cell) {
    for_each_index(layer.kernel, [&](const Dims& tap) {
      Dims fine = cell;
      for (int axis = 0; axis < tap.rank(); ++axis) {
        fine[axis + 1] = cell[axis + 1] * layer.stride[axis] - layer.padding[axis] + tap[axis];
        if (fine[axis + 1] < 0 || fine[axis + 1] >= layer.cells[axis + 1]) return;
      }
      const std::int64_t from = x.offset(followed_by(transposed ? cell : fine, {0}));
      const std::int64_t to = result.offset(followed_by(transposed ? fine : cell, {0}));
      const std::int64_t matrix = weight.offset(followed_by(tap, {0, 0}));
      for (std::int64_t i = 0; i < in; ++i) {
        for (std::int64_t o = 0; o < out; ++o) result[to + o] += x[from + i] * weight[matrix + i * out + o];
      }
    });
  });
  return result;
}

Array output_occupancy(const Array& coordinates, const Layer& layer, SiteRule rule) {
  if (rule == SiteRule::reached) {
    return dense_convolution(occupancy(coordinates, layer.cells), ones(followed_by(layer.kernel, {1, 1})),
                             layer, false);
  }
  Array occupied(followed_by(coarse_cells(layer), {1}));
  for (std::int64_t row = 0; row < coordinates.size(0); ++row) {
    Dims cell = cell_of(coordinates, row);
    bool inside = true;
    for (int axis = 1; axis < cell.rank(); ++axis) {
      cell[axis] /= layer.stride[axis - 1];
      inside = inside && cell[axis] < occupied.size(axis);
    }
    if (inside) occupied.at(followed_by(cell, {0})) = 1;
  }
  return occupied;
}

Arrays sites_with_bias(const Array& dense, const Array& bias, const Array& occupied) {
  return sparsify(with_bias(dense, bias), occupied);
}

Tensors biased(const SparseTensor& x, const Tensor& bias) {
  return {x.features + bias, x.sites.coordinates()};
}

/// Features, coordinates, weight and bias.
std::vector<Input> draw_inputs(Suite& suite, const Layer& layer, const Input& coordinates) {
  Input features = suite.variable({coordinates.array.size(0), layer.in});
  if (layer.follows_relu) {
    for (double& value : features.array.values) value = std::max(value, 0.0);
  }
  return {features, coordinates, suite.variable(followed_by(layer.kernel, {layer.in, layer.out})),
          suite.variable({layer.out})};
}

std::string describe(const Layer& layer) {
  return fmt::format("{:.0f}% of {}, {} to {}, kernel {}, stride {}, padding {}", 100 * layer.occupancy,
                     layer.cells.text(), layer.in, layer.out, layer.kernel.text(), layer.stride.text(),
                     layer.padding.text());
}

void add_submanifold_case(Suite& suite, Layer layer) {
  for (const std::int64_t size : layer.kernel) {
    layer.stride.push_back(1);
    layer.padding.push_back(size / 2);
  }
  suite.add({"submanifold_conv", describe(layer),
             draw_inputs(suite, layer, random_cells(suite, layer.cells, layer.occupancy)),
             [=](const Tensors& x) {
               return biased(submanifold_conv(to_sparse(x[0], x[1], layer.cells), x[2]), x[3]);
             },
             [=](const Arrays& x) {
               return sites_with_bias(dense_convolution(densify(x[0], x[1], layer.cells), x[2], layer, false),
                                      x[3], occupancy(x[1], layer.cells));
             }});
}

void add_strided_case(Suite& suite, const Layer& layer, SiteRule rule) {
  suite.add({"strided_conv", describe(layer) + (rule == SiteRule::reached ? ", reached" : ", divided"),
             draw_inputs(suite, layer, random_cells(suite, layer.cells, layer.occupancy)),
             [=](const Tensors& x) {
               return biased(strided_conv(to_sparse(x[0], x[1], layer.cells), x[2],
                                          {layer.stride, layer.padding, rule}),
                             x[3]);
             },
             [=](const Arrays& x) {
               return sites_with_bias(dense_convolution(densify(x[0], x[1], layer.cells), x[2], layer, false),
                                      x[3], output_occupancy(x[1], layer, rule));
             }});
}

Sites sites_at(const Tensor& coordinates, const Dims& cells, DType type) {
  return to_sparse(Tensor::zeros({coordinates.size(0), 1}, type, coordinates.device()), coordinates, cells)
      .sites;
}

/// From any coarse sites to any fine ones, so with a kernel map of its own.
void add_inverse_case(Suite& suite, const Layer& layer) {
  const Dims coarse = coarse_cells(layer);
  std::vector<Input> inputs = draw_inputs(suite, layer, random_cells(suite, coarse, layer.occupancy));
  inputs.push_back(random_cells(suite, layer.cells, layer.occupancy));
  suite.add({"inverse_conv", describe(layer), inputs,
             [=](const Tensors& x) {
               const Sites target = sites_at(x[4], layer.cells, x[0].dtype());
               return biased(
                   inverse_conv(to_sparse(x[0], x[1], coarse), x[2], target, {layer.stride, layer.padding}),
                   x[3]);
             },
             [=](const Arrays& x) {
               return sites_with_bias(dense_convolution(densify(x[0], x[1], coarse), x[2], layer, true), x[3],
                                      occupancy(x[4], layer.cells));
             }});
}

/// Down and up again as in a U-Net, where the inverse reuses the strided layer's kernel map.
void add_round_trip_case(Suite& suite, const Layer& layer, SiteRule rule) {
  std::vector<Input> inputs = draw_inputs(suite, layer, random_cells(suite, layer.cells, layer.occupancy));
  inputs.back() = suite.variable(followed_by(layer.kernel, {layer.out, 2}));
  suite.add(
      {"inverse_conv", describe(layer) + (rule == SiteRule::reached ? ", after reached" : ", after divided"),
       inputs,
       [=](const Tensors& x) {
         const SparseConvOptions options{layer.stride, layer.padding, rule};
         const SparseTensor fine = to_sparse(x[0], x[1], layer.cells);
         const SparseTensor back = inverse_conv(strided_conv(fine, x[2], options), x[3], fine.sites, options);
         return Tensors{back.features, back.sites.coordinates()};
       },
       [=](const Arrays& x) {
         const Arrays down = sparsify(dense_convolution(densify(x[0], x[1], layer.cells), x[2], layer, false),
                                      output_occupancy(x[1], layer, rule));
         return sparsify(dense_convolution(densify(down[0], down[1], coarse_cells(layer)), x[3], layer, true),
                         occupancy(x[1], layer.cells));
       }});
}

}  // namespace

void add_sparse_convolution_cases(Suite& suite) {
  const Layer submanifold[] = {
      {{2, 5, 7, 6}, 0.3, {3, 3, 3}, 4, 32},   {{1, 4, 5, 5}, 0.5, {3, 3, 3}, 33, 67},
      {{2, 6, 19, 21}, 0.55, {3, 3, 3}, 2, 3}, {{2, 3, 3, 3}, 1, {3, 3, 3}, 3, 2},
      {{1, 3, 4, 4}, 0, {3, 3, 3}, 3, 2},      {{1, 1, 1, 1}, 1, {3, 3, 3}, 3, 2},
      {{3, 7, 4, 5}, 0.1, {5, 1, 3}, 3, 17},   {{1, 3, 4, 4}, 0.4, {1, 1, 1}, 5, 5},
      {{2, 17, 19}, 0.5, {3, 3}, 5, 18},       {{2, 6, 7}, 0.3, {1, 5}, 3, 2},
  };
  for (const Layer& layer : submanifold) add_submanifold_case(suite, layer);

  // Widths for a GPU's fused kernels: each size of tile, full and cut short, and more taps than a mask has
  // bits.
  const Layer fused[] = {
      {{2, 21, 23}, 0.6, {3, 3}, 8, 16},
      {{1, 4, 6, 7}, 0.3, {3, 3, 3}, 20, 32},
      {{2, 7, 8}, 0.6, {3, 3}, 72, 68},
      {{1, 5, 4, 5}, 0.1, {5, 3, 3}, 12, 8},
  };
  for (const Layer& layer : fused) add_submanifold_case(suite, layer);
  add_strided_case(suite, {{1, 5, 6, 7}, 0.15, {3, 3, 3}, 16, 36, {2, 2, 2}, {1, 1, 1}}, SiteRule::reached);

  // For the CPU's kernel that passes over zeros.
  add_submanifold_case(suite, {{1, 5, 7}, 0.5, {3, 3}, 64, 128, {}, {}, true});

  const Layer strided[] = {
      {{2, 7, 8, 9}, 0.15, {3, 3, 3}, 5, 19, {2, 2, 2}, {1, 1, 1}},
      {{2, 8, 7, 6}, 0.2, {3, 3, 3}, 3, 2, {2, 2, 2}, {0, 1, 1}},
      {{2, 5, 4, 6}, 0.3, {3, 1, 1}, 18, 3, {2, 1, 1}, {0, 0, 0}},
      {{1, 6, 7, 4}, 0.3, {2, 2, 2}, 3, 4, {2, 2, 2}, {0, 0, 0}},
      {{1, 5, 5, 5}, 0.05, {3, 3, 3}, 2, 3, {1, 1, 1}, {1, 1, 1}},
      {{2, 4, 4, 4}, 0, {3, 3, 3}, 2, 3, {2, 2, 2}, {1, 1, 1}},
      {{2, 33, 35}, 0.4, {3, 3}, 3, 2, {2, 2}, {1, 1}},
      {{2, 9, 11}, 0.3, {2, 4}, 2, 3, {3, 2}, {2, 0}},
  };
  for (const Layer& layer : strided) {
    for (const SiteRule rule : {SiteRule::reached, SiteRule::divided}) {
      add_strided_case(suite, layer, rule);
      add_round_trip_case(suite, layer, rule);
    }
    add_inverse_case(suite, layer);
  }

  // The same for bf16, whose widths are multiples of 8 from 16 on, and whose steps take 32 terms.
  const Layer bf16[] = {
      {{2, 21, 23}, 0.6, {3, 3}, 16, 16},
      {{1, 5, 4, 5}, 0.1, {5, 3, 3}, 24, 32},
      {{1, 6, 7}, 0.6, {3, 3}, 40, 136},
  };
  for (const Layer& layer : bf16) add_submanifold_case(suite, layer);
  add_strided_case(suite, {{1, 5, 6, 7}, 0.15, {3, 3, 3}, 32, 64, {2, 2, 2}, {1, 1, 1}}, SiteRule::reached);
}

}  // namespace lode::selftest
