// Small examples with known answers. The selftest cases compare the same operations with plain references.

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "detection/candidates.h"
#include "second_stages/roi_geometry.h"
#include "second_stages/roi_losses.h"
#include "second_stages/roi_targets.h"
#include "second_stages/round_attention.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode {
namespace {

using test::Values;
using test::values;

constexpr float kPi = std::numbers::pi_v<float>;
/// It points along +y.
constexpr Box kCar = {10, 5, -1, 4, 3, 2, kPi / 2};

Tensor one_frame(const std::vector<TargetBox>& boxes) {
  return list_boxes({boxes}, {});
}

void check_near(const Tensor& actual, const Values& expected) {
  const Values found = values(actual);
  REQUIRE(found.size() == expected.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    CHECK_MESSAGE(std::abs(found[i] - expected[i]) < 2e-5, i, ": ", found[i]);
}

Box moved_ahead(float metres) {
  Box box = kCar;
  box.y += metres;
  return box;
}

TEST_CASE("an RoI learns from the box of its class that it overlaps most, with that box's weight") {
  Box backwards = moved_ahead(1);
  backwards.yaw -= kPi;
  // Shifts of 1, 2 and 5 m along a length of 4 leave IoUs of 3/5, 2/6 and 0.
  const Tensor rois = one_frame({{kCar, 0}, {moved_ahead(3), 0}, {moved_ahead(6), 0}, {kCar, 2}});
  const Tensor boxes = one_frame({{moved_ahead(-2), 0, 0.25F}, {kCar, 1}, {backwards, 0, 0.5F}});
  const RoiTargets targets = roi_targets(rois, boxes, std::vector<OverlapRule>(3));
  check_near(targets.overlaps, {0.6, 1.0 / 3, 0, 0});
  check_near(targets.scores, {0.7, 1.0 / 6, 0, 0});
  check_near(targets.weights, {0.5, 0.5, 1, 1});
  check_near(targets.is_scored, {1, 1, 1, 1});
  check_near(targets.is_regressed, {1, 0, 0, 0});
  check_near(slice(targets.codes, 0, 0, 1), {0.2, 0, 0, 0, 0, 0, 0});
}

TEST_CASE("refining an RoI by its target codes gives the labelled box") {
  const Box roi = {10.2F, 4.9F, -0.9F, 4.3F, 2.8F, 2.1F, 1.5F};
  const Tensor rois = one_frame({{roi, 0}});
  const RoiTargets targets = roi_targets(rois, one_frame({{kCar, 0}}), {{}});
  check_near(refine_rois(rois, targets.codes), {10, 5, -1, 4, 3, 2, kPi / 2, 0, 1, 0, 0, 0});
}

TEST_CASE("a box that is not finite is dropped") {
  const Tensor rois = one_frame({{kCar, 0}});
  const Tensor codes = Tensor::full({1, 7}, NAN);
  CHECK(to_predictions(refine_rois(rois, codes))[0].empty());
  CHECK(to_predictions(blend_stages(rois, codes, Tensor::zeros({1, 1}), {}))[0].empty());
  CHECK(
      to_predictions(blend_stages(rois, Tensor::full({1, 7}, 1), Tensor::full({1, 1}, NAN), {}))[0].empty());
}

TEST_CASE("grid points run along the height fastest and along the length slowest") {
  const Tensor points = grid_points(one_frame({{kCar, 0}}), {2, 1, 2}).points;
  check_near(points, {10, 4, -1.5, 10, 4, -0.5, 10, 6, -1.5, 10, 6, -0.5});
}

/// The origins of a sample of 128 from foreground, hard and easy RoIs, listed in this order.
std::vector<int> sample(const std::array<int, 3>& kinds, std::uint64_t seed = 0) {
  std::vector<float> overlaps(kinds[0], 0.55F);
  overlaps.insert(overlaps.end(), kinds[1], 0.1F);
  overlaps.insert(overlaps.end(), kinds[2], 0.09F);
  const Tensor rois = one_frame(std::vector<TargetBox>(overlaps.size(), {kCar, 0}));
  return sample_rois(rois, Tensor::from(overlaps, {std::ssize(overlaps), 1}), {{}}, {}, RandomKey(seed))
      .origins.to_vector<int>();
}

TEST_CASE("a sample has the published shares of foreground, hard and easy RoIs") {
  const auto counts = [](const std::array<int, 3>& kinds) {
    Values drawn(3);
    for (const int row : sample(kinds)) {
      if (row >= 0) ++drawn[(row >= kinds[0] ? 1 : 0) + (row >= kinds[0] + kinds[1] ? 1 : 0)];
    }
    return drawn;
  };
  CHECK(counts({100, 100, 100}) == Values{64, 51, 13});
  CHECK(counts({8, 200, 1}) == Values{8, 96, 24});
  CHECK(counts({8, 5, 100}) == Values{8, 5, 115});
  CHECK(counts({8, 5, 0}) == Values{8, 120, 0});
  CHECK(counts({0, 0, 3}) == Values{0, 0, 128});
  CHECK(counts({3, 0, 0}) == Values{128, 0, 0});
  CHECK(sample({0, 0, 0}) == std::vector<int>(128, -1));
}

TEST_CASE("foreground is drawn evenly and without replacement") {
  std::vector<int> times(128);
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    const std::vector<int> rows = sample({128, 0, 1}, seed);
    const std::set<int> distinct(rows.begin(), rows.begin() + 64);
    CHECK(distinct.size() == 64);
    for (const int row : distinct) ++times.at(row);
  }
  // Each count has the mean 200 and the standard deviation 10.
  CHECK(std::ranges::min(times) > 155);
  CHECK(std::ranges::max(times) < 245);
}

TEST_CASE("jittered copies span the overlaps that a score must tell apart") {
  const Tensor boxes = one_frame({{kCar, 0}});
  const Values overlaps =
      values(roi_targets(jitter_boxes(boxes, {.copies = 1000}, RandomKey(0)), boxes, {{}}).overlaps);
  const auto above = [&](double limit) {
    return std::ranges::count_if(overlaps, [=](double overlap) { return overlap > limit; });
  };
  CHECK(above(0.85) > 150);
  CHECK(above(0.7) < 750);
  CHECK(above(0.4) > 950);
}

struct LossExample {
  RoiOutputs outputs = {.rois = one_frame({{kCar, 0}, {moved_ahead(9), 0}}),
                        .logits = Tensor::zeros({2, 1}).as_leaf(),
                        .codes = Tensor::zeros({2, 7}).as_leaf()};

  RoiTargets targets(const TargetBox& box) const { return roi_targets(outputs.rois, one_frame({box}), {{}}); }
  Tensor losses(const RoiTargets& targets) const {
    const RoiLosses all = roi_losses(outputs, targets, {.alignment = 1.5});
    return concatenate({reshape(all.score, {1}), reshape(all.box, {1}), reshape(all.corner, {1}),
                        reshape(all.alignment, {1})},
                       0);
  }
};

TEST_CASE("the losses of an RoI that lies one metre behind its box") {
  const LossExample example;
  const double ln2 = std::numbers::ln2;
  const double box = 0.2 - 1.0 / 18;
  const double alignment = 1.5 * (1 - 0.6 + 1) / 2;
  check_near(example.losses(example.targets({moved_ahead(1), 0})), {ln2, box, 0.5, alignment});
  // A weight scales its RoIs' terms, and leaves the divisors as they were.
  check_near(example.losses(example.targets({moved_ahead(1), 0, 0.5F})),
             {0.75 * ln2, box / 2, 0.25, alignment / 2});
}

TEST_CASE("a perfect box and an ignored RoI get a gradient of zero") {
  const LossExample example;
  RoiTargets targets = example.targets({kCar, 0});
  targets.is_scored = Tensor::from(std::vector<float>{1, 0}, {2, 1});
  const RoiLosses losses = roi_losses(example.outputs, targets, {});
  backward(losses.score + losses.box + losses.corner);
  check_near(example.outputs.logits.grad(), {-0.5, 0});
  check_near(example.outputs.codes.grad(), Values(14));

  targets.is_scored = Tensor::zeros({2});
  test::check_error([&] { example.losses(targets); }, {"roi_losses", "mask", "[2]"});
}

Tensor wave(const Dims& shape, double phase) {
  std::vector<float> elements(shape.count());
  for (std::size_t i = 0; i < elements.size(); ++i)
    elements[i] = static_cast<float>(0.7 * std::sin(phase + 0.37 * static_cast<double>(i * i)));
  return Tensor::from(elements, shape);
}

TEST_CASE("the attention over rounds agrees with PyTorch's MultiheadAttention") {
  RoundAttention attention(4, 2);
  attention.load_state({{"Q_linear.weight", wave({12, 4}, 1)},
                        {"K_linear.weight", wave({12, 4}, 2)},
                        {"V_linear.weight", wave({12, 4}, 3)},
                        {"att.in_proj_weight", wave({4, 12}, 4)},
                        {"att.in_proj_bias", wave({12}, 5)},
                        {"att.out_proj.weight", wave({4, 4}, 6)},
                        {"att.out_proj.bias", wave({4}, 7)}},
                       "the test");
  check_near(attention.forward({wave({2, 4}, 8), wave({2, 4}, 9), wave({2, 4}, 10)}),
             {1.93129, 0.22122, -0.36192, 0.51634, 1.90975, 0.89166, 0.62563, -0.05604});
}

}  // namespace
}  // namespace lode
