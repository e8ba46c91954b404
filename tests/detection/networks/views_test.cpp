#include "detection/views.h"

#include <doctest/doctest.h>

#include "detection/networks/detectors.h"

namespace lode {
namespace {

using doctest::Approx;

Prediction car(float x, float y, float yaw, float score, int label = 0) {
  return {{{x, y, 0, 4, 2, 1.5F, yaw}, label, score}, score};
}

std::vector<FusedBox> fused(const std::vector<ViewedBoxes>& views, float nms_overlap = 1) {
  return fuse_views(views, std::array{0.5F}, test::three_classes({0, -20, -3}, {40, 20, 1}), nms_overlap);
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
