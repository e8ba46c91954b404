#include <doctest/doctest.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <numbers>

#include "detection/candidates.h"
#include "support/devices.h"

namespace lode {
namespace {

using doctest::Approx;

Tensor as_list(const std::vector<ScoredBox>& candidates, std::int64_t frames, Device device) {
  return Tensor::from_bytes(std::as_bytes(std::span(candidates)),
                            {frames, std::ssize(candidates) / frames, ScoredBox::kFields}, DType::float32,
                            device);
}

std::vector<float> plain_survivors(std::vector<ScoredBox> candidates, float overlap) {
  std::ranges::stable_sort(candidates, std::greater(), &ScoredBox::score);
  std::vector<Box> kept;
  std::vector<float> names;
  for (const ScoredBox& next : candidates) {
    if (next.score < 0 ||
        std::ranges::any_of(kept, [&](const Box& box) { return bev_iou(box, next.box) > overlap; }))
      continue;
    kept.push_back(next.box);
    names.push_back(next.objectness);
  }
  return names;
}

TEST_CASE("non-maximum suppression keeps what the plain greedy loop keeps") {
  for (const std::int64_t boxes : {0, 1, 32, 33, 150, 600}) {
    RandomStream random{RandomKey(boxes)};
    const auto draw = [&](double low, double high) { return static_cast<float>(random.uniform(low, high)); };
    std::vector<ScoredBox> candidates;
    for (std::int64_t index = 0; index < 2 * boxes; ++index) {
      const float score =
          index % 7 == 3 ? ScoredBox::kDropped : static_cast<float>(random.below(20)) / 20;  // With ties.
      candidates.push_back({{draw(0, 15), draw(0, 15), 0, draw(2, 5), draw(1, 2), 1, draw(-3, 3)},
                            static_cast<float>(index % 3),
                            score,
                            static_cast<float>(index)});
    }
    for (const Device device : test::available_devices()) {
      const Tensor sorted = sort_by_score(as_list(candidates, 2, device));
      for (const auto& [overlap, max_kept] : {std::pair{0.1F, 0U}, {0.0F, 5U}, {0.5F, 280U}}) {
        const PerFrame<Prediction> found = to_predictions(suppress(sorted, overlap, 1, max_kept));
        REQUIRE(found.size() == 2);
        for (std::int64_t frame = 0; frame < 2; ++frame) {
          std::vector<float> names;
          for (const Prediction& prediction : found[frame]) names.push_back(prediction.objectness);
          std::vector<float> wanted = plain_survivors(
              {candidates.begin() + frame * boxes, candidates.begin() + (frame + 1) * boxes}, overlap);
          if (max_kept > 0 && wanted.size() > max_kept) wanted.resize(max_kept);
          CHECK(names == wanted);
        }
      }
    }
  }
}

TEST_CASE("close boxes of one class vote by score, whichever way they face") {
  const std::vector<ScoredBox> candidates = {
      {{10, 0, 0, 4, 2, 1, 0}, 0, 0.6F, 0},
      {{10.1F, 0, 5, 4, 2, 1, 0}, 1, 0.5F, 0},  // Another class.
      {{12, 0, 5, 4, 2, 1, 0}, 0, 0.4F, 0},     // Too far.
      {{10.2F, 0, 0.4F, 4.4F, 2, 1, std::numbers::pi_v<float> + 0.04F}, 0, 0.2F, 0}};
  for (const Device device : test::available_devices()) {
    const std::vector<Prediction> found =
        to_predictions(suppress(as_list(candidates, 1, device), 0.1F, 0.7F)).front();
    REQUIRE(found.size() == 1);
    CHECK(found[0].score == 0.6F);
    CHECK(found[0].box.x == Approx(10.05));
    CHECK(found[0].box.z == Approx(0.1));
    CHECK(found[0].box.length == Approx(4.1));
    CHECK(found[0].box.yaw == Approx(0.01));
  }
}

}  // namespace
}  // namespace lode
