// Targets, losses and decoding, against the formulas worked out here with the C library's functions.

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "detection/detector/detectors.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode {
namespace {

using doctest::Approx;
using test::tiny_detector;
using test::Values;
using test::values;

constexpr std::int64_t kSide = 32;
constexpr double kCell = 0.8;
constexpr double kOriginY = -12.8;

PerFrame<TargetBox> scene() {
  return {{{{10.1F, 2.1F, -1, 4, 1.6F, 1.5F, 0.4F}, 0},
           {{11.7F, 4.3F, -0.8F, 4.4F, 1.8F, 1.6F, -2.5F}, 0},
           {{0.3F, -12.5F, -0.5F, 0.8F, 0.6F, 1.7F, 3}, 1}},
          {{{15, -3, 0, 18, 7, 3, 1.7F}, 2}}};
}

std::int64_t cell_of(std::int64_t frame, const Box& box) {
  return (frame * kSide + static_cast<std::int64_t>((box.y - kOriginY) / kCell)) * kSide +
         static_cast<std::int64_t>(box.x / kCell);
}

/// Two frames of outputs with nothing in them.
struct Maps {
  explicit Maps(std::int64_t code_count) : channels(code_count), codes(2 * kSide * kSide * code_count) {}

  /// Writes a box's codes, the two of the axis included if there is room.
  float* put(std::int64_t cell, const Box& box) {
    const std::array<double, 10> code = {
        box.x / kCell - static_cast<double>(cell % kSide),
        (box.y - kOriginY) / kCell - static_cast<double>(cell / kSide % kSide),
        box.z,
        std::log(box.length),
        std::log(box.width),
        std::log(box.height),
        std::cos(box.yaw),
        std::sin(box.yaw),
        std::cos(2 * box.yaw),
        std::sin(2 * box.yaw)};
    std::copy_n(code.begin(), channels < 10 ? 8 : 10, &codes[cell * channels]);
    return &codes[cell * channels];
  }

  Tensor code_rows(Device device = {}) const {
    return Tensor::from(codes, {2 * kSide * kSide, channels}, device);
  }

  Outputs outputs(Device device = {}) const {
    return {.heatmap_logits = Tensor::from(logits, {2, kSide, kSide, 3}, device),
            .box_codes = [rows = code_rows(device)](const Tensor& cells) { return gather_rows(rows, cells); },
            .scene = {.voxel_frames = Tensor::from(std::vector<std::int32_t>{0, 1}, {2}, device)}};
  }

  std::int64_t channels;
  std::vector<float> codes;
  std::vector<float> logits = std::vector<float>(2 * kSide * kSide * 3, -6);
};

int published_radius(double a, double b) {
  const double s = a + b;
  const double o = 0.1;
  const double r1 = (s + std::sqrt(s * s - 4 * a * b * (1 - o) / (1 + o))) / 2;
  const double r2 = s + std::sqrt(s * s - 4 * (1 - o) * a * b);
  const double r3 = -o * s + std::sqrt(o * o * s * s + 4 * o * (1 - o) * a * b);
  return std::max(2, static_cast<int>(std::min({r1, r2, r3})));
}

Values plain_heatmap(const PerFrame<TargetBox>& boxes) {
  Values heat(2 * kSide * kSide * 3);
  for (std::int64_t cell = 0; cell < 2 * kSide * kSide; ++cell) {
    for (const TargetBox& target : boxes[cell / kSide / kSide]) {
      const std::int64_t centre = cell_of(cell / kSide / kSide, target.box);
      const int radius = published_radius(target.box.length / kCell, target.box.width / kCell);
      const std::int64_t i = cell / kSide - centre / kSide;
      const std::int64_t j = cell % kSide - centre % kSide;
      if (std::abs(i) > radius || std::abs(j) > radius) continue;
      double& value = heat[cell * 3 + target.label];
      value = std::max(
          value, std::exp(-static_cast<double>(i * i + j * j) / 2 / std::pow((2 * radius + 1) / 6.0, 2)));
    }
  }
  return heat;
}

void check_close(const Values& got, const Values& wanted) {
  REQUIRE(got.size() == wanted.size());
  std::size_t far = 0;
  for (std::size_t index = 0; index < got.size(); ++index)
    far += std::abs(got[index] - wanted[index]) < 1e-5 ? 0 : 1;
  CHECK(far == 0);
}

std::map<std::string, double> losses(const Detector& detector, const Outputs& outputs,
                                     const PerFrame<TargetBox>& boxes) {
  std::map<std::string, double> found;
  for (const LossTerm& term : detector.loss(outputs, detector.assign(outputs, boxes)))
    found[term.name] = term.value.item();
  return found;
}

TEST_CASE("the centre head's targets are Gaussians of the published radius, and the codes at their centres") {
  REQUIRE(published_radius(18 / kCell, 7 / kCell) > 2);
  for (const Device device : test::available_devices()) {
    Maps maps(8);
    const Targets targets = tiny_detector()->assign(maps.outputs(device), scene());
    check_close(values(targets.heatmap), plain_heatmap(scene()));
    Values cells;
    Values codes;
    const PerFrame<TargetBox> boxes = scene();
    for (std::int64_t frame = 0; frame < 2; ++frame) {
      for (const TargetBox& target : boxes[frame]) {
        cells.push_back(static_cast<double>(cell_of(frame, target.box)));
        const float* const code = maps.put(cell_of(frame, target.box), target.box);
        codes.insert(codes.end(), code, code + 8);
      }
    }
    CHECK(values(targets.cells) == cells);
    check_close(values(targets.box_codes), codes);
    CHECK(values(targets.weights) == Values{1, 1, 1, 1});
  }
}

TEST_CASE("the cells within reach share their box's weight, and leave a nearer box its own") {
  const Box left = {10, 0.4F, 0, 1, 1, 1, 0};
  const Box right = {10.8F, 0.4F, 0, 1, 1, 1, 0};
  const Box corner = {0.1F, -12.7F, 0, 1, 1, 1, 0};
  const Box outside = {-1, 0, 0, 1, 1, 1, 0};
  for (const Device device : test::available_devices()) {
    const Targets targets = tiny_detector({"model.targets.reach=1"})
                                ->assign(Maps(8).outputs(device),
                                         {{{left, 0, 0.5F}, {right, 1, 2}}, {{corner, 0}, {outside, 0}}});
    CHECK(values(sum(reshape(less(-1, targets.cells).to(DType::float32), {4, 9}), 1)) == Values{6, 6, 4, 0});
    check_close(values(sum(reshape(targets.weights, {4, 9}), 1)), {0.5, 2, 1, 0});
    const Values weights = values(targets.heatmap_weights);
    CHECK(weights[cell_of(0, left) * 3] == 0.5);
    CHECK(weights[cell_of(0, left) * 3 + 1] == 2);
    CHECK(weights[cell_of(0, left) * 3 + 2] == 1);
  }
}

TEST_CASE("the centre head refuses boxes that cannot be targets") {
  const Outputs outputs = Maps(8).outputs();
  const auto detector = tiny_detector();
  test::check_error([&] { detector->assign(outputs, {{}}); }, {"1 frames", "has 2"});
  test::check_error([&] { detector->assign(outputs, {{}, {{{5, 0, 0, 1, 1, 1, 0}, 3}}}); },
                    {"frame 1", "label 3"});
  test::check_error([&] { detector->assign(outputs, {{{{5, 0, 0, 1, 0, 1, 0}, 0}}, {}}); },
                    {"frame 0", "no extent"});
  test::check_error([&] { detector->assign(outputs, {{{{NAN, 0, 0, 1, 1, 1, 0}, 0}}, {}}); }, {"not finite"});
}

TEST_CASE("the centre head refuses the maps of another head") {
  test::check_error([] { tiny_detector({"model.bev.upsample=[2]"})->assign(Maps(8).outputs(), scene()); },
                    {"assign", "[any, 64, 64, 3]"});
  test::check_error([] { tiny_detector()->decode(Maps(10).outputs(), {}); }, {"decode", "box codes"});
}

TEST_CASE("each loss term has the value of its formula") {
  // A metre ahead along a 4 m box that points along y: they share 3 of 5 parts.
  const Box truth = {10.1F, 2.1F, -1, 4, 2, 1.5F, std::numbers::pi_v<float> / 2};
  const Box other = {20, -5, -1, 4, 2, 1.5F, 0};
  Box ahead = truth;
  ahead.y += 1;
  Maps maps(9);
  maps.put(cell_of(0, truth), ahead)[8] = 1;
  maps.put(cell_of(1, other), other)[8] = 2;
  const PerFrame<TargetBox> boxes = {{{truth, 0}}, {{other, 1}}};
  const double p = 1 / (1 + std::exp(6.0));
  double focal = 0;
  for (const double t : plain_heatmap(boxes)) {
    focal -= t == 1 ? std::pow(1 - p, 2) * std::log(p) : std::pow(1 - t, 4) * p * p * std::log(1 - p);
  }
  const auto entropy = [](double logit, double t) { return std::log1p(std::exp(logit)) - t * logit; };

  for (const Device device : test::available_devices()) {
    const auto found =
        losses(*tiny_detector({"model.loss={heatmap: 0.5, offset: 3, overlap: 5, quality: 7}"}),
               maps.outputs(device), boxes);
    CHECK(found.at("heatmap") == Approx(0.5 * focal / 2));
    CHECK(found.at("box") == Approx(3 * (1 / kCell) / 2));
    CHECK(found.at("overlap") == Approx(5 * (1 - 0.6) / 2));
    CHECK(found.at("quality") == Approx(7 * (entropy(1, 0.6) + entropy(2, 1)) / 2));
  }
}

TEST_CASE("the box losses' gradient matches finite differences") {
  const auto detector = tiny_detector({"model.head.axis=true", "model.loss={heatmap: 0, overlap: 5}"});
  const TargetBox truth = scene()[0][0];
  const std::int64_t cell = cell_of(0, truth.box);
  Maps maps(10);
  float* const code = maps.put(cell, {10.5F, 2.5F, -0.7F, 4.2F, 1.5F, 1.7F, 0.6F});
  Outputs outputs = maps.outputs();
  const Tensor leaf = maps.code_rows().as_leaf();
  outputs.box_codes = [&](const Tensor& cells) { return gather_rows(leaf, cells); };
  const std::vector<LossTerm> terms = detector->loss(outputs, detector->assign(outputs, {{truth}, {}}));
  backward(terms.at(1).value + terms.at(2).value + terms.at(3).value);
  const Values gradient = values(leaf.grad());

  CHECK(losses(*detector, outputs, {{truth}, {}}).at("direction") ==
        Approx(std::log1p(std::exp(-std::cos(0.2)))));

  for (int channel = 0; channel < 10; ++channel) {
    const auto moved_by = [&](float step) {
      code[channel] += step;
      const auto found = losses(*detector, maps.outputs(), {{truth}, {}});
      return found.at("box") + found.at("direction") + found.at("overlap");
    };
    const double above = moved_by(0.005F);
    const double below = moved_by(-0.01F);
    moved_by(0.005F);
    CHECK(gradient[cell * 10 + channel] == Approx((above - below) / 0.01).epsilon(1e-3));
  }
}

TEST_CASE("decoding gives back the encoded boxes, by falling score") {
  const PerFrame<TargetBox> boxes = scene();
  for (const Device device : test::available_devices()) {
    for (const bool has_axis : {false, true}) {
      Maps maps(has_axis ? 10 : 8);
      float logit = 3;
      for (std::int64_t frame = 0; frame < 2; ++frame) {
        for (const TargetBox& target : boxes[frame]) {
          maps.put(cell_of(frame, target.box), target.box);
          maps.logits[cell_of(frame, target.box) * 3 + target.label] = logit--;
        }
      }
      const PerFrame<Prediction> found =
          tiny_detector({has_axis ? "model.head.axis=true" : "model.head.axis=false"})
              ->decode(maps.outputs(device), {.nms = false});
      logit = 3;
      for (std::size_t frame = 0; frame < 2; ++frame) {
        REQUIRE(found[frame].size() == boxes[frame].size());
        for (std::size_t index = 0; index < boxes[frame].size(); ++index) {
          const Box& a = found[frame][index].box;
          const Box& b = boxes[frame][index].box;
          check_close({a.x, a.y, a.z, a.length, a.width, a.height, a.yaw},
                      {b.x, b.y, b.z, b.length, b.width, b.height, b.yaw});
          CHECK(found[frame][index].label == boxes[frame][index].label);
          CHECK(found[frame][index].score == Approx(1 / (1 + std::exp(-logit--))));
        }
      }
    }
  }
}

const std::vector<std::string> kGroups = {"model.head.groups=[1, 2]", "model.head.velocity=true",
                                          "model.loss.velocity=0.5"};

TEST_CASE("each group of classes has its own boxes, velocities and number of objects") {
  // Two cars, and a pedestrian in the cell of the first.
  const Box car = {10.1F, 2.1F, -1, 4, 1.6F, 1.5F, 0.4F};
  const PerFrame<TargetBox> boxes = {
      {{car, 0, 1, {3, -1}}, {{10.2F, 2.2F, -1, 2, 1, 1.7F, 0.4F}, 1, 1, {0, 2}}}, {{car, 0, 1, {5, 0}}}};
  constexpr std::int64_t kCodes = 10;
  Maps maps(2 * kCodes);
  Maps one(8);
  for (std::int64_t frame = 0; frame < 2; ++frame) {
    for (const TargetBox& target : boxes[frame]) {
      const std::int64_t cell = cell_of(frame, target.box);
      float* const code = &maps.codes[(2 * cell + target.label) * kCodes];
      std::copy_n(one.put(cell, target.box), 8, code);
      code[8] = target.velocity.x + 1;
      code[9] = target.velocity.y;
      maps.logits[cell * 3 + target.label] = 1.0F + static_cast<float>(target.label);
    }
  }
  double heat = 0;
  const Values wanted = plain_heatmap(boxes);
  for (std::size_t place = 0; place < wanted.size(); ++place) {
    const double p = 1 / (1 + std::exp(-maps.logits[place]));
    const double loss = wanted[place] == 1 ? -std::pow(1 - p, 2) * std::log(p)
                                           : -std::pow(1 - wanted[place], 4) * p * p * std::log(1 - p);
    heat += loss / (place % 3 == 0 ? 2 : 1);
  }
  for (const Device device : test::available_devices()) {
    const auto detector = tiny_detector(kGroups);
    const Outputs outputs = maps.outputs(device);
    const std::vector<LossTerm> terms = detector->loss(outputs, detector->assign(outputs, boxes));
    CHECK(values(terms.at(0).value)[0] == Approx(heat));
    // Each object's velocity is off by 1, so each group's mean error is 1.
    CHECK(values(terms.at(1).value)[0] == Approx(2 * 0.5).epsilon(1e-4));

    // The two overlap by more than the limit of NMS.
    const std::vector<Prediction> found = detector->decode(outputs, {}).front();
    REQUIRE(found.size() == 2);
    CHECK(found[0].label == 1);
    CHECK(found[0].box.length == Approx(2));
    CHECK(found[0].velocity == Velocity{1, 2});
    CHECK(found[1].box.length == Approx(4));
    CHECK(found[1].velocity == Velocity{4, -1});
  }
  test::check_error([] { tiny_detector({"model.head.groups=[1, 1]"}); },
                    {"model.head.groups", "add up to the 3"});
}

TEST_CASE("a weak heading only turns the axis round, and the predicted quality reorders the boxes") {
  const Box hot = {5, 5, 0, 4, 2, 1, 0.3F};
  const Box exact = {20, -5, 0, 4, 2, 1, 0};
  Maps maps(11);
  float* const code = maps.put(cell_of(0, hot), hot);
  code[6] = -0.02F;
  code[7] = 0.03F;
  code[10] = std::log(0.25F / 0.75F);
  maps.logits[cell_of(0, hot) * 3] = std::log(0.64F / 0.36F);
  maps.put(cell_of(0, exact), exact)[10] = std::log(0.81F / 0.19F);
  maps.logits[cell_of(0, exact) * 3] = std::log(0.25F / 0.75F);

  for (const Device device : test::available_devices()) {
    const auto detector =
        tiny_detector({"model.head.axis=true", "model.loss.quality=1", "decode.quality_power=2"});
    const std::vector<Prediction> found =
        detector->decode(maps.outputs(device), {.min_score = 0.01F}).front();
    REQUIRE(found.size() == 2);
    CHECK(found[0].score == Approx(0.25 * 0.81 * 0.81));
    CHECK(found[0].objectness == Approx(0.25));
    CHECK(found[1].score == Approx(0.64 * 0.25 * 0.25));
    CHECK(found[1].box.yaw == Approx(0.3 - std::numbers::pi));
  }
  test::check_error([] { tiny_detector({"decode.quality_power=2"}); },
                    {"decode.quality_power", "model.loss.quality"});
}

}  // namespace
}  // namespace lode
