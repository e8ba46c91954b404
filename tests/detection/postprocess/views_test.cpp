#include "detection/views.h"

#include <doctest/doctest.h>

#include "data/simulator.h"
#include "detection/detector/detectors.h"
#include "detection/pipeline.h"
#include "support/devices.h"

namespace lode {
namespace {

using doctest::Approx;

Prediction car(float x, float y, float yaw, float score, int label = 0) {
  return {{{x, y, 0, 4, 2, 1.5F, yaw}, label, score}, score};
}

std::vector<FusedBox> fused(const std::vector<ViewedBoxes>& views, float nms_overlap = 1) {
  return fuse_views(views, std::array{0.5F}, test::three_classes({0, -20, -3}, {40, 20, 1}), nms_overlap);
}

template <class Found>
std::vector<float> numbers_of(const std::vector<Found>& list) {
  std::vector<float> numbers;
  for (const Prediction& each : list) {
    const Box& box = each.box;
    numbers.insert(numbers.end(),
                   {box.x, box.y, box.z, box.length, box.width, box.height, box.yaw, each.score});
  }
  return numbers;
}

TEST_CASE(
    "taking all views at once gives the bits of taking them in turn, with and without the plain one among "
    "them") {
  Recipe recipe = Recipe::compose({.model = test::source_folder() / "tests/support/tiny_model.yaml"});
  Pipeline pipeline(recipe.root(), {});
  pipeline.detector().initialize(RandomKey(0));
  const Sample scene = {.points = simulate_scan(0)};
  const DecodeOptions options = {.min_score = 0, .max_boxes = 20};
  const DecodeOptions plain = {.min_score = 0, .max_boxes = 30, .nms = false};
  const test::ThreadCountScope threads(3);
  for (const ViewSettings& views :
       {ViewSettings{.rotations = {0.3F, 0}}, ViewSettings{.rotations = {0.3F}}}) {
    const ViewsAndPlain found = pipeline.predict_in_views_at_once(scene, options, views, plain);
    REQUIRE(found.plain.size() == 30);
    CHECK(numbers_of(found.plain) == numbers_of(pipeline.predict(scene, {&plain, 1}).front()));
    CHECK(numbers_of(found.fused) == numbers_of(pipeline.predict_in_views(scene, options, views)));
    CHECK(pipeline.predict_in_views_at_once(scene, options, views, std::nullopt).plain.empty());
  }
}

TEST_CASE("fusing takes the score-weighted mean, with a reversed heading turned round first") {
  const std::vector<FusedBox> boxes =
      fused({{{}, {car(10, 0, 0.1F, 0.6F)}}, {{}, {car(10.4F, 0, 3.14159265F - 0.1F, 0.2F)}}, {}, {}});
  REQUIRE(boxes.size() == 1);
  CHECK(boxes[0].box.x == Approx(10.1));
  CHECK(boxes[0].box.yaw == Approx(0.05));
  CHECK(boxes[0].agreement == 0.5F);
  CHECK(boxes[0].score == Approx(0.4 * 2 / 4));
}

TEST_CASE("boxes of another class, of the same view or with little overlap stay apart") {
  const std::vector<ViewedBoxes> views = {{{}, {car(10, 0, 0, 0.9F), car(10, 0.1F, 0, 0.8F)}},
                                          {{}, {car(10, 0, 0, 0.7F, 1), car(12, 0, 0, 0.6F)}}};
  CHECK(fused(views).size() == 4);
  CHECK(fused(views, 0.1F).size() == 1);
}

TEST_CASE("a view does not count against a box that it has out of range") {
  const std::vector<FusedBox> boxes =
      fused({{{}, {car(35, 18, 0, 0.8F), car(10, 0, 0, 0.8F)}}, {{.rotation = 0.4F}, {}}});
  CHECK(boxes.at(0).box.x == 35);
  CHECK(boxes.at(0).agreement == 1);
  CHECK(boxes.at(1).agreement == 0.5F);
}

}  // namespace
}  // namespace lode
