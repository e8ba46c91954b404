// Edges and errors. The operation suite compares sparse convolution with dense convolution.

#include <lode/engine/ops.h>
#include <lode/sparse/convolution.h>
#include <lode/sparse/voxelize.h>

#include <algorithm>
#include <cmath>

#include "engine/profile.h"
#include "sparse/cell_groups.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

const WeightOptions kOnesPlusTen{.weight_init = Init::constant(1), .bias_init = Init::constant(10)};
const SparseConvOptions kHalving{.stride = {2}, .padding = {1}};

/// One channel, which holds 1, 2, 3, ... at the listed cells.
SparseTensor numbered(const std::vector<std::int64_t>& coordinates, std::int64_t batch_size, const Dims& grid,
                      Device device = {}) {
  const std::int64_t rows = std::ssize(coordinates) / (grid.rank() + 1);
  return make_sparse((counting({rows, 1}) + 1).to(device),
                     Tensor::from(coordinates, {rows, grid.rank() + 1}, device), batch_size, grid);
}

Tensor cloud(const std::vector<float>& xyz, Device device = {}) {
  return Tensor::from(xyz, {std::ssize(xyz) / 3, 3}, device);
}

TEST_CASE("each sparse layer adds its bias at its sites only, and trains it") {
  for (const Device device : available_devices()) {
    SubmanifoldConv same(1, 1, {3, 3}, kOnesPlusTen);
    StridedConv down(1, 1, {2, 2}, {.stride = {2}}, kOnesPlusTen);
    InverseConv up(1, 1, {2, 2}, {.stride = {2}}, kOnesPlusTen);
    for (Module* layer : std::initializer_list<Module*>{&same, &down, &up}) layer->to(device);
    const SparseTensor fine = same.forward(numbered({0, 0, 0, 0, 1, 1}, 1, {2, 4}, device));
    const SparseTensor coarse = down.forward(fine);
    const SparseTensor back = up.forward(coarse, fine.sites);
    CHECK_EQ(values(to_dense(fine)), Values{13, 0, 0, 0, 0, 13, 0, 0});
    CHECK_EQ(values(to_dense(coarse)), Values{36, 0});
    CHECK_EQ(values(to_dense(back)), Values{46, 0, 0, 0, 0, 46, 0, 0});
    backward(sum(back.features));
    CHECK_EQ(up.bias().grad().item(), 2);
    CHECK_EQ(down.bias().grad().item(), 2);
    CHECK_EQ(same.bias().grad().item(), 4);
  }
}

TEST_CASE("a scan with no point in range passes forward and backward") {
  for (const Device device : available_devices()) {
    SubmanifoldConv first(3, 4, {3, 3, 3}, kOnesPlusTen);
    BatchNorm norm(4);
    StridedConv second(4, 2, {3, 3, 3}, kHalving, kOnesPlusTen);
    for (Module* layer : std::initializer_list<Module*>{&first, &norm, &second}) layer->to(device);
    SparseTensor x = first.forward(
        voxelize({cloud({9, 9, 9, -1, 0, 0}, device), cloud({}, device)}, {{0, 0, 0}, {1, 1, 1}, {4, 4, 4}}));
    x.features = norm.forward(x.features);
    const Tensor dense = to_dense(second.forward(x));
    CHECK_EQ(dense.shape(), Dims{2, 2, 2, 2, 2});
    CHECK_EQ(values(dense), Values(32, 0));
    backward(sum(dense));
    CHECK_EQ(values(first.weight().grad()), Values(27 * 3 * 4, 0));
    CHECK_EQ(values(second.bias().grad()), Values{0, 0});
  }
}

TEST_CASE("a voxel that no window covers gives an empty result of the right shape") {
  for (const Device device : available_devices()) {
    for (const SiteRule rule : {SiteRule::reached, SiteRule::divided}) {
      // The windows along z cover the layers 0-2, 2-4 and 4-6.
      SparseTensor x = numbered({0, 7, 100, 100}, 1, {8, 200, 200}, device);
      x.features = x.features.as_leaf();
      const SparseTensor y =
          strided_conv(x, Tensor::full({3, 3, 3, 1, 2}, 1, DType::float32, device), {{2}, {0, 1, 1}, rule});
      CHECK_EQ(y.features.shape(), Dims{0, 2});
      CHECK_EQ(to_dense(y).shape(), Dims{1, 3, 100, 100, 2});
      CHECK_EQ(sum(abs(to_dense(y))).item(), 0);
      backward(sum(y.features));
      CHECK_EQ(x.features.grad().item(), 0);
    }
  }
}

TEST_CASE("bad coordinates are refused, with the first bad row") {
  const Dims grid{4, 5};
  check_error([&] { numbered({0, 1, 1, 0, -1, 2, 0, 9, 9}, 2, grid); }, {"row 1", "[-1, 2]", "[4, 5]"});
  check_error([&] { numbered({0, 3, 5}, 2, grid); }, {"row 0", "[3, 5]"});
  check_error([&] { numbered({0, 1, 1, 2, 1, 1}, 2, grid); }, {"row 1", "batch index 2"});
  check_error([&] { numbered({-1, 1, 1}, 2, grid); }, {"row 0", "batch index -1"});
  check_error([&] { numbered({0, 1, (1LL << 32) + 1}, 2, grid); }, {"row 0", "4294967297"});
  check_error([&] { numbered({1, 2, 2, 0, 0, 0, 1, 2, 2, 0, 0, 0}, 2, grid); }, {"row 2 repeats", "row 0"});
  check_error([&] { make_sparse(counting({2, 1}), counting({2, 3}) / 4, 2, grid); },
              {"int32 or int64", "float32"});
  check_error([&] { make_sparse(counting({2, 1}), Tensor::zeros({2, 4}, DType::int32), 2, grid); },
              {"coordinates", "[2, 3]", "[2, 4]"});
  check_error([&] { numbered({}, 1, {4, 0}); }, {"[4, 0]"});
}

TEST_CASE("a grid of more than 2^31 cells keeps its cells apart") {
  // With 2^48 cells to a grid, keys cut to 32 bits would put all four sites in one column.
  constexpr std::int64_t kSide = 1 << 16;
  for (const Device device : available_devices()) {
    const SparseTensor x = numbered({0, 5, 0, 0, /**/ 0, 5, 1, 0, /**/ 0, 6, 40'000, 0, /**/ 7, 6, 0, 0}, 8,
                                    {kSide, kSide, kSide}, device);
    const Tensor ones = Tensor::full({3, 3, 3, 1, 1}, 1, DType::float32, device);
    CHECK_EQ(values(submanifold_conv(x, ones).features), Values{3, 3, 3, 4});
    const SparseTensor coarse = strided_conv(x, ones, {{2}, {1}, SiteRule::divided});
    CHECK_EQ(values(coarse.sites.coordinates()), Values{0, 2, 0, 0, /**/ 0, 3, 20'000, 0, /**/ 7, 3, 0, 0});
    CHECK_EQ(values(coarse.features), Values{3, 3, 4});
    check_error([&] { to_dense(x); }, {"to_dense", "limit"});

    const SparseTensor voxels = voxelize({cloud({65535.5, 65535.5, 65535.5, 0, 0, 0}, device)},
                                         {{0, 0, 0}, {1, 1, 1}, {kSide, kSide, kSide}});
    CHECK_EQ(values(voxels.sites.coordinates()), Values{0, 0, 0, 0, /**/ 0, 65535, 65535, 65535});
  }
  check_error([] { numbered({}, 1 << 20, {1 << 20, 1 << 20, 1 << 20}); }, {"2^62"});
}

TEST_CASE("sweeping the lines of a small grid finds the neighbours that hashing finds in a huge one") {
  // Enough sites for several tasks, with empty lines, and none near the small grid's far faces.
  std::vector<std::int64_t> coordinates;
  for (std::int64_t cell = 0; cell < 2 * 8 * 60 * 50; ++cell) {
    const std::int64_t y = cell / 50 % 60;
    if (y % 7 < 5 && RandomKey(0).uniform(cell) < 0.3)
      coordinates.insert(coordinates.end(), {cell / 24'000, cell / 3000 % 8, y, cell % 50});
  }
  const auto convolved = [&](const Dims& grid) {
    const SparseTensor fine = submanifold_conv(numbered(coordinates, 2, grid), counting({3, 5, 3, 1, 1}));
    const SparseTensor coarse = strided_conv(fine, counting({3, 3, 2, 1, 1}), {{2, 3, 1}, {1, 1, 0}});
    return std::pair(values(fine.features), values(coarse.features));
  };
  const ThreadCountScope threads(2);
  const bool is_same = convolved({12, 64, 54}) == convolved({12, 64, 1 << 20});
  CHECK(is_same);
}

TEST_CASE("a voxel holds its lower faces, and points that are not finite are passed over") {
  const Tensor points = cloud({0, 0,        0, /**/ 2, 0,      0,        /**/ -1e-9F, 0,      0, /**/ 1, 0,
                               0, /**/ NAN, 0, 0,      /**/ 0, INFINITY, 0,           /**/ 0, 0, -1e30F});
  CHECK_EQ(values(voxelize({points}, {{0, 0, 0}, {1, 1, 1}, {1, 1, 2}}).features), Values{0, 0, 0, 1, 0, 0});
}

TEST_CASE("layers on the same sites share one kernel map") {
  const SparseTensor x = numbered({0, 1, 1, 0, 1, 2}, 1, {4, 4});
  const Tensor weight = Tensor::full({3, 3, 1, 1}, 1);
  start_profile();
  const SparseTensor same = submanifold_conv(submanifold_conv(x, weight), weight);
  inverse_conv(strided_conv(same, weight, kHalving), weight, x.sites, kHalving);
  strided_conv(x, weight, kHalving);
  const std::vector<ProfileEntry> profile = stop_profile();
  const auto maps = std::ranges::find(profile, "kernel_map", &ProfileEntry::name);
  REQUIRE(maps != profile.end());
  CHECK_EQ(maps->calls, 2);
}

TEST_CASE("sparse convolutions check their arguments") {
  const SparseTensor x = numbered({0, 1, 1}, 1, {4, 4});
  const Tensor weight = counting({3, 3, 1, 1});
  check_error([&] { submanifold_conv(x, counting({2, 3, 1, 1})); }, {"submanifold_conv", "[2, 3]", "odd"});
  check_error([&] { submanifold_conv(x, counting({3, 3, 3, 1, 1})); }, {"2 axes", "[3, 3, 3, 1, 1]"});
  check_error([&] { submanifold_conv(x, counting({3, 3, 2, 1})); }, {"2 channels", "have 1"});
  check_error([&] { submanifold_conv({x.sites, counting({2, 1})}, weight); }, {"features", "[2, 1]"});
  check_error([&] { strided_conv(x, weight, {.stride = {0}}); }, {"stride", "[0]"});
  check_error([&] { strided_conv(x, counting({5, 5, 1, 1}), {}); }, {"does not fit"});
  check_error([&] { inverse_conv(x, weight, x.sites, kHalving); }, {"inverse_conv", "[2, 2]", "[4, 4]"});
}

TEST_CASE("the maximum over a cell keeps a NaN, wherever it stands") {
  for (const Device device : available_devices()) {
    const CellGroups cell = group_by_cell(Tensor::zeros({2}, DType::int32, device),
                                          Tensor::zeros({2, 3}, DType::float32, device), 1, {1, 1, 1});
    const Tensor rows = Tensor::from(std::vector<float>{NAN, 1, 1, NAN}, {2, 2}, device);
    const std::vector<float> maxima = max_over_cells(rows, cell).features.to_vector<float>();
    CHECK(std::ranges::count_if(maxima, [](float value) { return std::isnan(value); }) == 2);
  }
}

}  // namespace
}  // namespace lode::test
