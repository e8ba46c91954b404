// What the methods do to a scene: delete from it, shuffle it, and choose it for a task.

#include <doctest/doctest.h>
#include <lode/engine/autograd.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <numeric>

#include "hooks/hooks.h"
#include "hooks/shuffle.h"
#include "mining/background.h"
#include "rounds/stream.h"
#include "rounds/teacher.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/paths.h"
#include "support/tensors.h"

namespace lode {
namespace {

using doctest::Approx;
using test::values;
using test::Values;

Recipe tiny_recipe(const std::vector<std::string>& overrides = {}) {
  return Recipe::compose(
      {.model = test::source_folder() / "tests/support/tiny_model.yaml", .overrides = overrides});
}

TEST_CASE("points in a suspect are deleted, unless they belong to a known object") {
  // Points at x = 0.5, 1.5, ..., 39.5. The suspects span 2 to 6 and 34 to 38, and the known object 5 to 9.
  const auto deleted = [](const BackgroundSettings& settings) {
    PointCloud points;
    for (int x = 0; x < 40; ++x)
      points.values.insert(points.values.end(), {static_cast<float>(x) + 0.5F, 0, 0, 0});
    const std::vector<Box> suspects = {{4, 0, 0, 4, 2, 2, 0}, {36, 0, 0, 4, 2, 2, 0}};
    const std::vector<Box> known = {{7, 0, 0, 4, 2, 2, 0}};
    delete_points(points, doubtful_points(points, suspects, known, settings));
    std::vector<int> gone(40);
    std::iota(gone.begin(), gone.end(), 0);
    for (std::int64_t row = 0; row < points.size(); ++row)
      std::erase(gone, static_cast<int>(points.row(row)[0]));
    return gone;
  };
  CHECK(deleted({.margin = 0}) == std::vector{2, 3, 4, 34, 35, 36, 37});
  CHECK(deleted({.margin = 0, .max_overlap = 0}) == std::vector{34, 35, 36, 37});
  CHECK(deleted({.margin = 1}) == std::vector{1, 2, 3, 4, 33, 34, 35, 36, 37, 38});
}

TEST_CASE("shuffling moves each point with its patch") {
  const DetectorInput input = {.range_min = {0, -4, -3}, .range_max = {20, 4, 1}};
  const PointCloud points = {.values = {1, -3, 0, 1, 2, 1, 0, 2, 11, -1, 0, 3, 19, 3, 0, 4, 21, 0, 0, 5}};
  CHECK(shuffled(points, input, {2, 2}, {1, 3, 2, 0}).values ==
        std::vector<float>{1, 1, 0, 1, 12, 1, 0, 2, 11, -1, 0, 3, 9, -1, 0, 4});
}

TEST_CASE("undoing the shuffle brings each cell home, and its gradient with it") {
  for (const Device device : test::available_devices()) {
    const Tensor features = Tensor::from(std::vector<float>{10, 20, 30}, {3, 1}, device).as_leaf();
    // (frame, z, y, x) on a grid of 8 along y and 20 along x: the first, second and fourth points above.
    const std::vector<std::int32_t> cells = {0, 0, 5, 1, 0, 0, 5, 12, 0, 0, 3, 9};
    const std::vector<PatchOrder> orders = {{1, 3, 2, 0}};
    const SparseTensor home =
        unshuffled(make_sparse(features, Tensor::from(cells, {3, 4}, device), 1, {1, 8, 20}), {2, 2}, orders);
    CHECK(values(home.sites.coordinates()) == Values{0, 0, 1, 1, 0, 0, 5, 2, 0, 0, 7, 19});
    CHECK(values(home.features) == Values{10, 20, 30});
    backward(sum(home.features * Tensor::from(std::vector<float>{1, 2, 3}, {3, 1}, device)));
    CHECK(values(features.grad()) == Values{1, 2, 3});
  }
}

TEST_CASE("the backbone reads the shuffled scene, and hands on the cells of the real one") {
  Recipe recipe = tiny_recipe();
  const Pipeline pipeline(recipe.root(), {});
  pipeline.detector().initialize(RandomKey(3));
  pipeline.detector().set_training(false);
  Sample sample = {.label_status = LabelStatus::partial};
  RandomStream random(RandomKey(1));
  for (int point = 0; point < 400; ++point) {
    // At the centres of voxels, so that rounding moves none to a neighbour.
    const auto near = [&](float start) { return start + 0.1F + 0.2F * static_cast<float>(random.below(10)); };
    sample.points.values.insert(sample.points.values.end(), {near(point % 2 == 0 ? 5 : 18),
                                                             near(point % 3 == 0 ? -7 : 5), near(-2), 0.5F});
  }
  const Batch plain = pipeline.make_batch({&sample, 1}, RandomKey(0));
  Batch mixed = plain;
  const HookContext context = {
      pipeline.detector(), pipeline.data().input,
      [&](std::span<const Sample> shown, RandomKey key) { return pipeline.make_batch(shown, key); }, true};
  shuffle_batch(mixed, {&sample, 1}, context, {2, 2});
  REQUIRE(values(mixed.backbone_clouds[0]) != values(plain.clouds[0]));
  const auto cells_handed_on = [&](Batch batch) {
    std::vector<Values> cells;
    batch.backbone_hook = [&, undo = batch.backbone_hook](SparseTensor& output) {
      if (undo) undo(output);
      cells.push_back(values(output.sites.coordinates()));
    };
    pipeline.detector().forward(batch);
    return cells;
  };
  CHECK(cells_handed_on(mixed) == cells_handed_on(plain));
  mixed.backbone_hook = {};
  CHECK(cells_handed_on(mixed) != cells_handed_on(plain));
  Recipe thirds = Recipe::parse("{enabled: true, patches: [3, 2]}", "test");
  test::check_error([&] { make_shuffle_hook(thirds.root(), context)->start(); },
                    {"method.shuffle.patches", "must divide"});
}

TEST_CASE("the teacher's weights are a moving average of the student's (SS3D++'s Eq. 20, HSSDA's Eq. 1)") {
  Recipe recipe = tiny_recipe();
  const Pipeline student(recipe.root(), {});
  student.detector().initialize(RandomKey(0));
  Teacher teacher(recipe.root(), student, {.horizon = 0.1, .warm_up = 0.01}, {});
  teacher.restart(100);
  const std::string name = student.detector().parameters().begin()->first;
  const double before = values(teacher.state().at(name))[0];
  student.detector().initialize(RandomKey(1));
  teacher.follow(50);
  CHECK(values(teacher.state().at(name))[0] ==
        Approx(0.9 * before + 0.1 * values(student.detector().parameters().at(name))[0]));
}

TEST_CASE("each task of a stream has the next arrivals and a bounded memory of the task before") {
  const std::vector<std::int64_t> arriving = {10, 11, 12, 13, 14, 15, 16};
  const auto tasks = stream_tasks({0, 1, 2, 3}, arriving, {.batch = 3, .memory = 2}, RandomKey(0));
  REQUIRE(tasks.size() == 4);
  CHECK(tasks[0] == std::vector<std::int64_t>{0, 1, 2, 3});
  const std::vector<std::vector<std::int64_t>> arrivals = {{10, 11, 12}, {13, 14, 15}, {16}};
  for (std::size_t task = 1; task < tasks.size(); ++task) {
    CHECK(std::vector(tasks[task].begin() + 2, tasks[task].end()) == arrivals[task - 1]);
    CHECK(std::ranges::includes(tasks[task - 1], std::span(tasks[task]).first(2)));
  }
}

}  // namespace
}  // namespace lode
