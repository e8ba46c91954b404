#include <lode/engine/autograd.h>
#include <lode/engine/views.h>
#include <lode/sparse/convolution.h>

#include <algorithm>

#include "convolution/maps.h"
#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "sparse/ahead.h"
#include "sparse/finished_convolution.h"

namespace lode {
namespace {

Dims kernel_of(std::string_view operation, const Dims& grid, const Tensor& weight) {
  Dims kernel;
  for (int axis = 0; axis + 2 < weight.rank(); ++axis) kernel.push_back(weight.size(axis));
  if (kernel.rank() != grid.rank() || kernel.count() == 0) {
    fail("{}: a grid of {} axes needs a weight [{} kernel sizes, in, out], but got {}", operation,
         grid.rank(), grid.rank(), weight.shape().text());
  }
  return kernel;
}

void require_operands(std::string_view operation, const SparseTensor& x, const Tensor& weight) {
  require_consistent(operation, x);
  require_alike(operation, x.features, weight);
  kernel_of(operation, x.sites.grid(), weight);
  require(weight.size(-2) == x.features.size(1), "{}: the weight takes {} channels, but the features have {}",
          operation, weight.size(-2), x.features.size(1));
}

Dims per_axis(std::string_view operation, std::string_view name, const Dims& values, int axes,
              std::int64_t least) {
  constexpr std::int64_t kMost = 1 << 20;
  if ((values.rank() != 1 && values.rank() != axes) || std::ranges::min(values) < least ||
      std::ranges::max(values) > kMost) {
    fail("{}: the {} needs 1 or {} values from {} to {}, but is {}", operation, name, axes, least, kMost,
         values.text());
  }
  Dims result = values;
  while (result.rank() < axes) result.push_back(values[0]);
  return result;
}

struct StridedGeometry {
  Window window;
  Dims output_grid;
};

StridedGeometry strided_geometry(std::string_view operation, const Dims& grid, const Tensor& weight,
                                 const SparseConvOptions& options) {
  const Dims kernel = kernel_of(operation, grid, weight);
  const Dims stride = per_axis(operation, "stride", options.stride, grid.rank(), 1);
  const Dims padding = per_axis(operation, "padding", options.padding, grid.rank(), 0);
  Dims output_grid;
  for (int axis = 0; axis < grid.rank(); ++axis) {
    const std::int64_t slack = grid[axis] + 2 * padding[axis] - kernel[axis];
    if (slack < 0) {
      fail("{}: the kernel {} does not fit in the grid {} with the padding {}", operation, kernel.text(),
           grid.text(), padding.text());
    }
    output_grid.push_back(slack / stride[axis] + 1);
  }
  return {{Triple::of(kernel, 1), Triple::of(stride, 1), Triple::of(padding, 0)}, output_grid};
}

/// result[row] = sum over taps of features[table[tap, row]] times weight[tap]. The input gradient is the same
/// product on the transposed table. For a centred kernel on one set of sites, that is the table itself with
/// its taps reversed: if b is a's neighbour at some offset, a is b's at the opposite one.
Tensor convolve(std::string_view name, const Tensor& features, const Tensor& weight, const Tensor& table,
                bool is_symmetric, const Epilogue& epilogue = {}) {
  require_epilogue(name, epilogue, features, {table.size(1), weight.size(-1)});
  const ProfileScope profile(name, features.device());
  const Tensor x = features.contiguous();
  const Tensor w = reshape(weight, {table.size(0), weight.size(-2), weight.size(-1)});
  const Tensor result = backend(x.device()).finished_matmul(x, w, table, epilogue);
  return record(name, result, {x, w}, [x, w, table, is_symmetric](const Tensor& gradient) {
    Backend& kernels = backend(gradient.device());
    std::vector<Tensor> gradients(2);
    if (x.requires_grad()) {
      gradients[0] = is_symmetric
                         ? kernels.gathered_matmul(gradient, w, table, WeightUse::transposed_mirrored)
                         : kernels.gathered_matmul(gradient, w, transpose_table(table, x.size(0)),
                                                   WeightUse::transposed);
    }
    if (w.requires_grad()) gradients[1] = kernels.gathered_weight_gradient(x, gradient, table);
    return gradients;
  });
}

Dims weight_shape(Dims kernel, std::int64_t in, std::int64_t out) {
  if (kernel.rank() != 2 && kernel.rank() != 3)
    fail("a sparse kernel has two or three sizes, but got {}", kernel.text());
  kernel.push_back(in);
  kernel.push_back(out);
  return kernel;
}

}  // namespace

SparseTensor submanifold_conv(const SparseTensor& x, const Tensor& weight) {
  return submanifold_conv(x, weight, Epilogue());
}

SparseTensor submanifold_conv(const SparseTensor& x, const Tensor& weight, const Epilogue& epilogue) {
  require_operands("submanifold_conv", x, weight);
  const Dims kernel = kernel_of("submanifold_conv", x.sites.grid(), weight);
  if (kernel.count() % 2 == 0)
    fail("submanifold_conv: the kernel {} has no centre; use odd sizes", kernel.text());
  const Window window = Window::centred(Triple::of(kernel, 1));
  return {x.sites, convolve("submanifold_conv", x.features, weight, submanifold_table(x.sites, window), true,
                            epilogue)};
}

SparseTensor strided_conv(const SparseTensor& x, const Tensor& weight, const SparseConvOptions& options) {
  return strided_conv(x, weight, options, Epilogue());
}

SparseTensor strided_conv(const SparseTensor& x, const Tensor& weight, const SparseConvOptions& options,
                          const Epilogue& epilogue) {
  require_operands("strided_conv", x, weight);
  const auto [window, grid] = strided_geometry("strided_conv", x.sites.grid(), weight, options);
  const StridedMap& map = strided_map(x.sites, window, options.sites, grid);
  return {map.output, convolve("strided_conv", x.features, weight, map.table, false, epilogue)};
}

std::vector<Sites> find_output_sites(const StridedConv& layer, const std::vector<Sites>& inputs) {
  if (inputs.empty()) return {};
  const Dims& input_grid = inputs.front().grid();
  require(std::ranges::all_of(inputs, [&](const Sites& input) { return input.grid() == input_grid; }),
          "find_output_sites: the inputs have different grids");
  const auto [window, grid] = strided_geometry("strided_conv", input_grid, layer.weight(), layer.geometry());
  return strided_sites(inputs, window, layer.geometry().sites, grid);
}

SparseTensor inverse_conv(const SparseTensor& x, const Tensor& weight, const Sites& target,
                          const SparseConvOptions& options) {
  require_operands("inverse_conv", x, weight);
  require_same_device("inverse_conv", x.features, SiteSet::of(target).keys);
  const auto [window, grid] = strided_geometry("inverse_conv", target.grid(), weight, options);
  if (grid != x.sites.grid() || target.batch_size() != x.sites.batch_size()) {
    fail(
        "inverse_conv: its strided convolution turns the target into {} grids of {}, but the input has {} of "
        "{}",
        target.batch_size(), grid.text(), x.sites.batch_size(), x.sites.grid().text());
  }
  Tensor table;
  for (const StridedMap& map : SiteSet::of(target).strided_maps) {
    if (map.window == window && &SiteSet::of(map.output) == &SiteSet::of(x.sites)) table = map.table;
  }
  if (!table.defined()) table = build_table(target, x.sites, window);
  return {target,
          convolve("inverse_conv", x.features, weight, transpose_table(table, target.count()), false)};
}

SubmanifoldConv::SubmanifoldConv(std::int64_t in, std::int64_t out, const Dims& kernel,
                                 const WeightOptions& options)
    : WeightedLayer(weight_shape(kernel, in, out), options) {}

SparseTensor SubmanifoldConv::forward(const SparseTensor& x) const {
  return {x.sites, add_bias(submanifold_conv(x, weight()).features)};
}

StridedConv::StridedConv(std::int64_t in, std::int64_t out, const Dims& kernel,
                         const SparseConvOptions& geometry, const WeightOptions& options)
    : WeightedLayer(weight_shape(kernel, in, out), options), geometry_(geometry) {}

SparseTensor StridedConv::forward(const SparseTensor& x) const {
  const SparseTensor result = strided_conv(x, weight(), geometry_);
  return {result.sites, add_bias(result.features)};
}

Dims StridedConv::output_grid(const Dims& input_grid) const {
  return strided_geometry("strided_conv", input_grid, weight(), geometry_).output_grid;
}

InverseConv::InverseConv(std::int64_t in, std::int64_t out, const Dims& kernel,
                         const SparseConvOptions& geometry, const WeightOptions& options)
    : WeightedLayer(weight_shape(kernel, in, out), options), geometry_(geometry) {}

SparseTensor InverseConv::forward(const SparseTensor& x, const Sites& target) const {
  return {target, add_bias(inverse_conv(x, weight(), target, geometry_).features)};
}

}  // namespace lode
