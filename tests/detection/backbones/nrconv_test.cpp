#include "backbones/nrconv.h"

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>

#include "detection/detector/detectors.h"
#include "detection/detector/overfit.h"
#include "detection/settings.h"
#include "detector/moved_view.h"
#include "second_stages/roi_geometry.h"
#include "second_stages/roi_targets.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode {
namespace {

using test::Values;
using test::values;

constexpr std::int64_t kIn = 3;
constexpr std::int64_t kHalf = 2;
// A grid of 4 layers, 5 rows and 6 columns, whose first column lies behind the camera.
constexpr std::array<std::int64_t, 3> kSize = {4, 5, 6};
constexpr std::array<std::int64_t, 3> kImage = {1, 8, 6};

using Place = std::array<std::int64_t, 3>;

/// A whole grid of feature vectors, of which an empty one is an empty cell.
struct Dense {
  Place size;
  std::vector<Values> cells = std::vector<Values>(size[0] * size[1] * size[2]);

  Place place(std::int64_t index) const {
    return {index / size[2] / size[1], index / size[2] % size[1], index % size[2]};
  }
  Values& at(const Place& p) { return cells[(p[0] * size[1] + p[1]) * size[2] + p[2]]; }
};

/// A convolution of width 3 at the occupied cells, then a fresh batch norm in inference, and a ReLU.
Dense dense_layer(Dense x, const Values& weight) {
  Dense y = {x.size};
  const std::int64_t taps = x.size[0] == 1 ? 9 : 27;
  for (std::int64_t index = 0; index < std::ssize(x.cells); ++index) {
    if (x.cells[index].empty()) continue;
    Values sums(kHalf);
    for (std::int64_t tap = 0; tap < taps; ++tap) {
      const auto [z, row, column] = x.place(index);
      const Place p = {taps == 9 ? 0 : z + tap / 9 - 1, row + tap / 3 % 3 - 1, column + tap % 3 - 1};
      if (std::ranges::min(p) < 0 || p[0] >= x.size[0] || p[1] >= x.size[1] || p[2] >= x.size[2]) continue;
      const Values& in = x.at(p);
      for (std::int64_t i = 0; i < std::ssize(in) * kHalf; ++i)
        sums[i % kHalf] += in[i / kHalf] * weight[tap * std::ssize(in) * kHalf + i];
    }
    for (const double sum : sums) y.cells[index].push_back(std::max(sum / std::sqrt(1.001), 0.0));
  }
  return y;
}

/// With voxels of 1 m from (-1, -2.5, -2), and u = 4.1 - 2 y / x, v = 3.1 - 2 z / x.
Place pixel_of(const Place& voxel) {
  const double x = static_cast<double>(voxel[2]) - 0.5;
  const auto along = [&](double middle, double offset, std::int64_t size) {
    return std::clamp<std::int64_t>(std::llround(std::floor(middle - 2 * offset / x)), 0, size - 1);
  };
  return {0, along(4.1, static_cast<double>(voxel[1]) - 2, kImage[1]),
          along(3.1, static_cast<double>(voxel[0]) - 1.5, kImage[2])};
}

/// Rows of features for the voxels, from the block's four weights and its input, which comes last.
Values dense_nrconv(const std::vector<Place>& voxels, const std::vector<Values>& inputs) {
  Dense space = {kSize};
  for (std::size_t row = 0; row < voxels.size(); ++row)
    space.at(voxels[row]).assign(inputs[4].begin() + row * kIn, inputs[4].begin() + (row + 1) * kIn);
  space = dense_layer(dense_layer(space, inputs[0]), inputs[1]);
  Dense image = {kImage};
  for (const Place& voxel : voxels) {
    if (voxel[2] == 0) continue;
    Values& pooled = image.at(pixel_of(voxel));
    pooled.resize(kHalf);
    for (std::int64_t i = 0; i < kHalf; ++i) pooled[i] = std::max(pooled[i], space.at(voxel)[i]);
  }
  image = dense_layer(dense_layer(image, inputs[2]), inputs[3]);
  Values rows;
  for (const Place& voxel : voxels) {
    for (const Values& half : {space.at(voxel), voxel[2] == 0 ? Values(kHalf) : image.at(pixel_of(voxel))})
      rows.insert(rows.end(), half.begin(), half.end());
  }
  return rows;
}

TEST_CASE("NRConv and its gradients agree with dense layers in plain loops") {
  RandomStream random{RandomKey(2)};
  std::vector<Place> voxels;
  std::vector<std::int32_t> coordinates;
  for (std::int32_t index = 0; index < 120; ++index) {
    if (!random.chance(0.45)) continue;
    voxels.push_back({index % 4, index / 24, index / 4 % 6});
    coordinates.insert(coordinates.end(), {0, index % 4, index / 24, index / 4 % 6});
  }
  const std::int64_t count = std::ssize(voxels);
  const auto drawn = [&](std::int64_t columns) {
    std::vector<float> numbers(count * columns);
    for (float& number : numbers) number = static_cast<float>(random.uniform(-1, 2));
    return Tensor::from(numbers, {count, columns});
  };
  const Tensor features = drawn(kIn);
  const Tensor shares = drawn(2 * kHalf);

  for (const Device device : test::available_devices()) {
    NrConv block(kIn, 2 * kHalf, 2, {.relu = true, .epsilon = 1e-3});
    block.initialize(RandomKey(5));
    block.to(device);
    block.set_training(false);
    std::vector<Tensor> leaves;
    for (const char* name : {"d3_conv1", "d3_conv2", "d2_conv1", "d2_conv2"})
      leaves.push_back(block.parameters().at(std::string(name) + ".0.weight"));
    leaves.push_back(features.to(device).clone().as_leaf());
    const SparseTensor x =
        make_sparse(leaves.back(), Tensor::from(coordinates, {count, 4}, device), 1, {4, 5, 6});
    const Tensor camera = Tensor::from(Values{4.1, -2, 0, 0, 3.1, 0, -2, 0, 1, 0, 0, 0}, {1, 12}, device);
    const VoxelGrid grid = {.origin = {-1, -2.5F, -2}, .voxel = {1, 1, 1}, .cells = {4, 5, 6}};
    const CellGroups cells = project_voxels(x.sites, grid, 1, camera, {.size = {8, 6}});
    REQUIRE(cells.sites.count() < count * 2 / 3);
    const Tensor y = block.forward(x, cells).features;
    backward(sum(y * shares.to(device)));

    std::vector<Values> inputs;
    std::ranges::transform(leaves, std::back_inserter(inputs), values);
    const Values expected = dense_nrconv(voxels, inputs);
    const Values actual = values(y);
    for (std::size_t i = 0; i < expected.size(); ++i) CHECK(std::abs(actual.at(i) - expected[i]) < 1e-5);

    const auto loss_with = [&, weights = values(shares)](std::size_t leaf, std::size_t element, double step) {
      std::vector<Values> changed = inputs;
      changed[leaf][element] += step;
      return std::inner_product(weights.begin(), weights.end(), dense_nrconv(voxels, changed).begin(), 0.0);
    };
    for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
      const Values gradient = values(leaves[leaf].grad());
      CHECK(std::ranges::max(gradient) - std::ranges::min(gradient) > 1e-3);
      for (std::size_t i = 0; i < gradient.size(); i += 7) {
        INFO("leaf ", leaf, ", element ", i);
        CHECK(std::abs(gradient[i] - (loss_with(leaf, i, 1e-9) - loss_with(leaf, i, -1e-9)) / 2e-9) < 1e-4);
      }
    }
  }
}

TEST_CASE("a box that is refined in a view is the same box outside it") {
  const Box roi = {12, 3, -1, 4, 2, 1.5F, 0.4F};
  const Tensor codes = Tensor::from(std::vector<float>{0.1F, 0.2F, 0.1F, 0.1F, -0.1F, 0.2F, 0.3F}, {1, 7});
  const auto box_in = [](const Tensor& list) {
    const std::vector<float> row = list.to_vector<float>();
    return Box{row[0], row[1], row[2], row[3], row[4], row[5], row[6]};
  };
  const auto check_same = [](const Box& a, const Box& b) {
    CHECK(iou_3d(a, b) > 0.9999F);
    CHECK(std::cos(a.yaw - b.yaw) > 0.9999F);
  };
  for (const Device device : test::available_devices()) {
    for (int flips = 0; flips < 4; ++flips) {
      const GlobalTransform view = {flips % 2 == 1, flips >= 2, 0.3F, 1.02F, {1, 2, 0.5}};
      const Tensor list = list_boxes({{{roi, 2}}}, device);
      const Tensor moved = move_list(list, view);
      check_same(box_in(moved), view.apply(roi));
      CHECK(values(slice(moved, 2, 7, 10)) == values(slice(list, 2, 7, 10)));
      check_same(box_in(move_list_back(moved, view)), roi);
      check_same(box_in(refine_rois(list, move_codes_back(codes.to(device), view))),
                 view.undo(box_in(refine_rois(moved, codes.to(device)))));
    }
  }
}

TEST_CASE("a detector that refines in views gives each of them the backbone's own cloud and hook") {
  Recipe recipe =
      Recipe::compose({.model = test::source_folder() / "tests/detection/detector/tiny_virconv.yaml",
                       .overrides = {"data.range=[0, -6.4, -3, 12.8, 6.4, 1]"}});
  const auto detector = make_detector(recipe.root(), read_data_settings(recipe.root()).input);
  detector->initialize(RandomKey(0));
  detector->set_training(false);
  const std::vector<Affine> cameras = {{{50, -20, 0, 0, 50, 0, -20, 0, 1, 0, 0, 0}}};
  // Two measured points and a virtual one.
  const Tensor cloud = Tensor::from(std::vector<float>{5, 1, 0, 1, 2, 9, -3, 0, 1, 2, 7, 0, 0, 0, 1}, {3, 5});
  std::vector<std::int64_t> sites;
  const auto count = [&](SparseTensor& output) { sites.push_back(output.sites.count()); };
  detector->forward({.clouds = {cloud}, .cameras = cameras, .backbone_hook = count});
  const std::vector<std::int64_t> direct = std::exchange(sites, {});
  // The map's input, and in each of two views three levels of the scan and two of the virtual points.
  REQUIRE(direct.size() == 1 + 2 * (3 + 2));
  CHECK(std::ranges::min(direct) > 0);
  detector->forward({.clouds = {Tensor::zeros({0, 5})},
                     .cameras = cameras,
                     .backbone_clouds = {cloud},
                     .backbone_hook = count});
  CHECK(sites == direct);
}

TEST_CASE("virconv-l has the 467 entries of its published checkpoint") {
  Recipe recipe = Recipe::compose({.model = "virconv-l"});
  const NamedTensors state = make_detector(recipe.root(), read_data_settings(recipe.root()).input)->state();
  const auto norms =
      std::ranges::count_if(state, [](const auto& entry) { return entry.first.ends_with(".running_mean"); });
  // It also has a counter for each batch norm, one for the steps, and the two attentions' fixed frequencies.
  CHECK(std::ssize(state) + norms + 1 + 2 == 467);
}

TEST_CASE("NRConv and a second stream refuse what they cannot work with") {
  const auto build = [](const std::string& change) {
    test::tiny_detector({"model.sparse.nrconv=true", change});
  };
  test::check_error([&] { build("model.sparse.residual=true"); }, {"model.sparse.residual", "NRConv"});
  test::check_error([&] { build("model.virtual_stream={widths: [8, 8], depths: [1, 1]}"); },
                    {"model.virtual_stream", "data.virtual"});
  test::check_error(
      [] { test::tiny_detector({"model.sparse.nrconv=true"})->forward({.clouds = {Tensor::zeros({1, 4})}}); },
      {"NRConv needs a camera"});
}

TEST_CASE(
    "a small CenterPoint with NRConv learns two frames by heart, with the same bits on any number of "
    "threads") {
  const test::Lesson lesson = {
      .model = test::tiny_centers(),
      .overrides = {"model.sparse.nrconv=true", "model.sparse.discard=0.02", "model.sparse.image.cell=8"}};
  test::check_learns_by_heart(lesson);
  test::check_same_bits(lesson);
}

TEST_CASE("a small VirConv-T learns two frames by heart, with the same bits on any number of threads") {
  const test::Lesson lesson = {.model = test::source_folder() / "tests/detection/detector/tiny_virconv.yaml"};
  test::check_learns_by_heart(lesson);
  test::check_same_bits(lesson);
}

TEST_CASE("of several cameras, a voxel goes to the one that sees it nearest its axis") {
  // Along +x and +y with 68 degrees to either side, and along -x with the image
  // shifted so that it shows little to the right of its axis.
  const Values cameras = {50,  -20, 0, 0, 50,  0,  -20, 0, 1,  0, 0, 0,  //
                          20,  50,  0, 0, 0,   50, -20, 0, 0,  1, 0, 0,  //
                          -98, 20,  0, 0, -50, 0,  -20, 0, -1, 0, 0, 0};
  // Voxels are centred on whole metres.
  const VoxelGrid grid = {.origin = {-10.5F, -10.5F, -0.5F}, .voxel = {1, 1, 1}, .cells = {1, 21, 21}};
  const auto cell_of = [&](int x, int y, Device device) {
    const SparseTensor voxel =
        make_sparse(Tensor::zeros({1, 1}, DType::float32, device),
                    Tensor::from(std::vector{0, 0, y + 10, x + 10}, {1, 4}, device), 1, grid.cells);
    return values(
        project_voxels(voxel.sites, grid, 1, Tensor::from(cameras, {3, 12}, device), {.size = {100, 100}})
            .sites.coordinates());
  };
  for (const Device device : test::available_devices()) {
    CHECK(cell_of(5, 4, device) == Values{0, 34, 50});
    CHECK(cell_of(4, 5, device) == Values{1, 66, 50});
    CHECK(cell_of(-5, -1, device) == Values{2, 94, 50});
    // The third's axis is nearer, but only the second has it in its image.
    CHECK(cell_of(-5, 4, device) == Values{1, 25, 50});
    // In no image, it goes to the border of the nearest.
    CHECK(cell_of(-5, 1, device) == Values{2, 99, 50});
    CHECK(cell_of(0, -5, device).empty());
  }
}

}  // namespace
}  // namespace lode
