#include <doctest/doctest.h>
#include <lode/detection/import.h>
#include <lode/engine/autograd.h>

#include <cmath>

#include "data/depth.h"
#include "depth/camera_frame.h"
#include "depth/depth_lite.h"
#include "engine/files.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode::test {
namespace {

using doctest::Approx;

const std::filesystem::path& fixtures() {
  static const std::filesystem::path folder = source_folder() / "tests/detection/depth";
  return folder;
}

std::filesystem::path shipped_file() {
  return source_folder() / "models/depth/depth-lite.safetensors";
}

/// Made up: 100 by 70 pixels, with a box 10 m away before a wall at 30 m.
struct SmallFrame {
  std::unique_ptr<Dataset> dataset =
      open_dataset(fixtures() / "frame", "all", {.labels = LabelStatus::partial});
  CameraFrame view{*dataset, 0};

  CompletedDepth completed_by(const DepthModel& model) const {
    return model.network->complete(dataset->points(0), view.camera, view.image());
  }
};

float largest_difference(const std::vector<float>& a, const std::vector<float>& b) {
  REQUIRE(a.size() == b.size());
  float largest = 0;
  for (std::size_t index = 0; index < a.size(); ++index) {
    if (!(std::abs(a[index] - b[index]) <= largest)) largest = std::abs(a[index] - b[index]);
  }
  return largest;
}

/// Rows 10, 20 and 25 lie on a road, whose depth is 1200 / (v + 50). From column 20 on, row 10 is a wall.
Neighbourhoods road_and_wall() {
  DepthMap sparse(32, 32);
  for (int u = 0; u < 32; ++u) {
    sparse.at(u, 10) = u < 20 ? 20 : 5;
    sparse.at(u, 20) = 1200.0F / 70;
    sparse.at(u, 25) = 16;
  }
  return {sparse, {}, 720};
}

// penet.pth has random weights at a 32nd of the published width. penet.bin has the float32 depths that the
// code of PENet's authors (ICRA 2021) makes of the frame with them, behind VirConv's projection.
TEST_CASE("an imported PENet gives the depths of its authors' code") {
  const TemporaryFolder folder;
  ImportOptions options = {
      .checkpoint = fixtures() / "penet.pth",
      .recipe = {.model = "penet", .overrides = {"depth.width=1", "depth.window=[96, 64]"}},
      .out = folder / "penet.safetensors"};
  import_checkpoint(options);
  std::vector<float> expected(std::size_t{96} * 64);
  read_file(fixtures() / "penet.bin", 1 << 20)
      .copy(reinterpret_cast<char*>(expected.data()), expected.size() * sizeof(float));
  const SmallFrame frame;
  for (const Device device : available_devices()) {
    const DepthModel model = DepthModel::load(options.out, device);
    const DepthMap depth = frame.completed_by(model).depth;
    CHECK(largest_difference(depth.window(0, 0, 96, 64).pixels, expected) < 0.01);
    CHECK(depth.at(96, 63) == 0);
    check_error([&] { model.network->complete({}, frame.view.camera, {}); }, {"needs the camera's image"});
    check_error([&] { model.network->complete({}, frame.view.camera, {90, 70}); }, {"only 90 by 70"});
  }
  options.recipe.overrides = {"depth.width=2"};
  check_error([&] { import_checkpoint(options); }, {"misshapen: backbone.rgb_conv_init.0.weight"});
}

TEST_CASE("a pixel's guesses are the lines around it, and the planes through them") {
  std::array<float, Neighbourhoods::kGuesses> guesses{};
  std::array<float, Neighbourhoods::kFeatures> features{};
  const Neighbourhoods scene = road_and_wall();
  scene.describe(15, 16, guesses.data(), features.data());
  // Completion; five from above, the last on the wall; two without a second line; five from below; the line
  // beyond those and its plane; and the plane between above and below.
  constexpr double kRoad = 1200.0 / 66;
  constexpr double kBelow = 1200.0 / 70;
  const std::array expected = {kRoad,  20.,    20.,    20.,    20.,    5.,  kRoad, kRoad,
                               kBelow, kBelow, kBelow, kBelow, kBelow, 16., kRoad, kRoad};
  for (std::size_t index = 0; index < expected.size(); ++index)
    CHECK(guesses[index] == Approx(expected[index]));
  CHECK(scene.is_plausible(15, 16, 18.3F));
  CHECK(scene.is_plausible(15, 16, 20.1F));
  CHECK_FALSE(scene.is_plausible(15, 16, 19.2F));
}

TEST_CASE("the gradient of depth-lite's loss matches finite differences") {
  for (const Device device : available_devices()) {
    const DepthModel model(
        Recipe::compose({.model = "depth-lite", .overrides = {"depth.widths=[2, 3, 2]", "depth.head=[4]"}}),
        device);
    auto& network = dynamic_cast<DepthLite&>(*model.network);
    network.initialize(RandomKey(1));
    network.to(DType::float64);
    network.set_training(true);
    const std::array samples = {
        DepthSample{road_and_wall(), {16 * 32 + 15, 12 * 32 + 25, 22 * 32 + 3}, {19, 5, 9}}};
    const auto loss = [&] {
      const std::vector<LossTerm> terms = network.loss(samples);
      return terms[0].value + terms[1].value + terms[2].value;
    };
    backward(loss());
    for (const char* name :
         {"levels.0.down.0.weight", "levels.1.up.0.weight", "head.0.0.weight", "output.bias"}) {
      constexpr double kStep = 1e-6;
      const Tensor weight = network.parameters().at(name);
      const double before = loss().item();
      std::vector<double> values = weight.to_vector<double>();
      values[1] += kStep;
      weight.copy_from(Tensor::from(values, weight.shape()));
      CHECK(weight.grad().to_vector<double>()[1] == Approx((loss().item() - before) / kStep).epsilon(1e-3));
    }
  }
}

TEST_CASE("the shipped depth-lite fills what completion fills, alike on every device and number of threads") {
  const SmallFrame frame;
  const DepthModel model = DepthModel::load(shipped_file());
  const CompletedDepth found = frame.completed_by(model);
  const Calibration& camera = frame.view.camera;
  const DepthMap plain =
      complete_depth(project_scan(frame.dataset->points(0), camera), camera.focal_length(), {});
  CHECK(std::ranges::equal(plain.pixels, found.depth.pixels,
                           [](float a, float b) { return (a > 0) == (b > 0); }));
  CHECK(std::ranges::count(found.confident(0).pixels, 0) == std::ranges::count(plain.pixels, 0));
  CHECK(std::ranges::max(found.confident(1.1).pixels) == 0);
  CHECK(std::ranges::max(model.network->complete({}, camera, {}).depth.pixels) == 0);
  const ThreadCountScope threads(3);
  for (const Device device : available_devices()) {
    const CompletedDepth again = frame.completed_by(DepthModel::load(shipped_file(), device));
    CHECK(largest_difference(again.depth.pixels, found.depth.pixels) <= (device == Device() ? 0 : 0.01));
  }
}

REAL_DATA_TEST_CASE("on a real frame, the shipped depth-lite is closer than completion", "kitti") {
  const std::unique_ptr<Dataset> val = open_dataset(real_data("kitti"), "val");
  const CameraFrame view(*val, 0);
  const CompletionTask task = hidden_beam_task(*val, 0, view.camera);
  const CompletedDepth found =
      DepthModel::load(shipped_file()).network->complete(task.shown, view.camera, view.image());
  std::array<DepthErrors, 3> errors;
  errors[0].add(
      complete_depth(project_scan(task.shown, view.camera), view.camera.focal_length(), view.image()),
      task.hidden);
  errors[1].add(found.depth, task.hidden);
  errors[2].add(found.confident(kUsualConfidence), task.hidden);
  CHECK(errors[1].mean() < 0.75 * errors[0].mean());
  CHECK(errors[2].mean() < 0.95 * errors[1].mean());
  CHECK(errors[2].filled() > 0.8 * static_cast<double>(errors[1].filled()));
}

}  // namespace
}  // namespace lode::test
