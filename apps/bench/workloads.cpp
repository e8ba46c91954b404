#include "bench/workloads.h"

#include <lode/data/recipe.h>
#include <lode/engine/detail/threads.h>
#include <lode/engine/products.h>
#include <lode/sparse/convolution.h>
#include <lode/sparse/voxelize.h>

#include <algorithm>
#include <cmath>
#include <tuple>

namespace lode {
namespace {

using Numbers = std::vector<std::int64_t>;

/// Narrower layers spend their time on moving rows, which a share of the arithmetic peak does not measure.
constexpr std::int64_t kFewestChannels = 32;
/// One map of this many cells keeps any number of threads busy, and a second would only take longer.
constexpr std::int64_t kLargeMap = 30'000;

Workload submanifold_layer(const Sites& sites, std::int64_t width) {
  return {"submanifold",
          {sites.count()},
          {3, 3, 3},
          width,
          width,
          [sites](const Tensor& x, const Tensor& weight) {
            return submanifold_conv({sites, x}, weight).features;
          }};
}

Workload strided_layer(const Sites& sites, std::int64_t in, std::int64_t out,
                       const SparseConvOptions& options) {
  return {"strided",
          {sites.count()},
          {3, 3, 3},
          in,
          out,
          [sites, options](const Tensor& x, const Tensor& weight) {
            return strided_conv({sites, x}, weight, options).features;
          }};
}

Workload dense_layer(Dims maps, std::int64_t in, std::int64_t out, int stride = 1) {
  if (maps[1] * maps[2] >= kLargeMap) maps[0] = 1;
  // A tile of 4x4 cells takes 36 products.
  const std::int64_t products =
      stride == 1 ? 36 * maps[0] * divide_up(maps[1], 4) * divide_up(maps[2], 4) : 0;
  return {"dense",
          maps,
          {3, 3},
          in,
          out,
          [stride](const Tensor& x, const Tensor& weight) {
            return conv2d(x, weight, {.stride = stride, .padding = 1});
          },
          static_cast<double>(2 * products * in * out)};
}

Sites sites_after(const Sites& sites, const SparseConvOptions& options) {
  const auto zeros = [&](const Dims& shape) {
    return Tensor::zeros(shape, DType::float32, sites.coordinates().device());
  };
  return strided_conv({sites, zeros({sites.count(), 1})}, zeros({3, 3, 3, 1, 1}), options).sites;
}

VoxelGrid voxel_grid(const Section& recipe, std::int64_t extra_layers) {
  const auto range = recipe.section("data").get_array<float, 6>("range");
  VoxelGrid grid{.origin = {range[0], range[1], range[2]},
                 .voxel = recipe.section("model").section("voxels").get_array<float, 3>("size"),
                 .cells = {extra_layers, 0, 0}};
  for (int axis = 0; axis < 3; ++axis)
    grid.cells[2 - axis] += std::lround((range[axis + 3] - range[axis]) / grid.voxel[axis]);
  return grid;
}

/// Returns the shape of the bird's-eye maps that the backbone ends in.
Dims list_sparse_layers(const Section& recipe, const std::vector<Tensor>& clouds,
                        std::vector<Workload>& layers) {
  const Section sparse = recipe.section("model").section("sparse");
  const auto widths = sparse.get<Numbers>("widths");
  const auto depths = sparse.get<Numbers>("depths");
  const bool halves_height = sparse.choice("height", {"halve", "collapse"}, "halve") == "halve";
  SparseConvOptions options{.stride = {2}, .padding = {1, 1, 1}};
  sparse.read_enum("sites", options.sites, {"reached", "divided"});

  Sites sites = voxelize(clouds, voxel_grid(recipe, halves_height ? 1 : 0)).sites;
  for (std::size_t stage = 0; stage < widths.size(); ++stage) {
    if (stage > 0) {
      if (halves_height && stage + 1 == widths.size()) options.padding[0] = 0;
      layers.push_back(strided_layer(sites, widths[stage - 1], widths[stage], options));
      sites = sites_after(sites, options);
    }
    if (depths.at(stage) > 0) layers.push_back(submanifold_layer(sites, widths[stage]));
  }
  const Dims& grid = sites.grid();
  return {sites.batch_size(), grid[1], grid[2],
          sparse.get<std::int64_t>("out_width") * (halves_height ? (grid[0] - 1) / 2 : 1)};
}

void list_dense_layers(const Section& model, const Dims& map, std::vector<Workload>& layers) {
  const Section bev = model.section("bev");
  const auto widths = bev.get<Numbers>("widths");
  Dims cells{map[0], map[1], map[2]};
  std::int64_t upsampled_width = 0;
  for (std::size_t level = 0; level < widths.size(); ++level) {
    const int stride = bev.get<std::vector<int>>("strides").at(level);
    layers.push_back(dense_layer(cells, level == 0 ? map[3] : widths[level - 1], widths[level], stride));
    cells = {cells[0], cells[1] / stride, cells[2] / stride};
    if (bev.get<Numbers>("depths").at(level) > 0)
      layers.push_back(dense_layer(cells, widths[level], widths[level]));
    upsampled_width += bev.get<Numbers>("out_widths").at(level);
  }
  const std::int64_t upsample = bev.get<Numbers>("upsample").back();
  cells = {cells[0], cells[1] * upsample, cells[2] * upsample};
  const auto head_width = model.section("head").get<std::int64_t>("width");
  layers.push_back(dense_layer(cells, upsampled_width, head_width));
  layers.push_back(dense_layer(cells, head_width, head_width));
}

}  // namespace

std::vector<Workload> model_workloads(const std::string& model, const std::vector<Tensor>& clouds) {
  Recipe recipe = Recipe::compose({.model = model});
  std::vector<Workload> layers;
  const Dims map = list_sparse_layers(recipe.root(), clouds, layers);
  list_dense_layers(recipe.root().section("model"), map, layers);

  std::erase_if(layers,
                [](const Workload& layer) { return std::min(layer.in, layer.out) < kFewestChannels; });
  const auto repeats = std::ranges::unique(layers, {}, [](const Workload& layer) {
    return std::tie(layer.kind, layer.cells, layer.in, layer.out);
  });
  layers.erase(repeats.begin(), repeats.end());
  return layers;
}

}  // namespace lode
