// Voxel R-CNN and CasA as whole detectors.

#include <doctest/doctest.h>
#include <lode/detection/parts.h>
#include <lode/engine/log.h>
#include <lode/engine/ops.h>

#include <cmath>
#include <map>
#include <numbers>
#include <string>
#include <vector>

#include "detection/candidates.h"
#include "detection/detector/detectors.h"
#include "detection/detector/overfit.h"
#include "detector/registry.h"
#include "second_stages/grid_pooling.h"
#include "second_stages/roi_geometry.h"
#include "second_stages/roi_targets.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode {
namespace {

using test::Values;
using test::values;
using Overrides = std::vector<std::string>;

constexpr Box kCar = {8, 1, -1, 4, 2, 1.5F, 0};

/// A small second stage for a backbone of three levels.
Overrides small(const std::string& type, const Overrides& more = {}) {
  Overrides overrides = {
      "model.second_stage={type: " + type +
          ", pooling: {grid: [3, 2, 2], levels: [2, 3], radii: [0.8, 1.6], reaches: [2, 2], neighbours: 6, "
          "width: 8, aligned: true}, shared: [32], towers: [16], dropout: 0, describe: true, code_scale: "
          "0.1, "
          "jitter: {copies: 4}, sampling: {count: 16}}",
      "model.proposals={training: {max_boxes: 48, max_kept: 16}, inference: {max_boxes: 48, max_kept: 16}}"};
  if (type == "casa") overrides.emplace_back("model.second_stage.parts={side: 3, width: 4}");
  overrides.insert(overrides.end(), more.begin(), more.end());
  return overrides;
}

std::unique_ptr<Detector> small_detector(const std::string& type, const Overrides& more = {}) {
  auto detector = test::tiny_detector(small(type, more));
  detector->initialize(RandomKey(0));
  return detector;
}

/// One frame, with points scattered through kCar.
Batch car_batch(Device device = {}) {
  RandomStream random{RandomKey(1)};
  std::vector<float> points;
  for (int index = 0; index < 200; ++index) {
    for (const double value : {random.uniform(6, 10), random.uniform(0, 2), random.uniform(-1.7, -0.3), 0.5})
      points.push_back(static_cast<float>(value));
  }
  return {.clouds = {Tensor::from(points, {200, 4}, device)}, .boxes = {{{kCar, 0}}}};
}

Tensor total_loss(Detector& detector, const Batch& batch) {
  const Outputs outputs = detector.forward(batch);
  Tensor total;
  for (const LossTerm& term : detector.loss(outputs, detector.assign(outputs, batch.boxes)))
    total = total.defined() ? total + term.value : term.value;
  return total;
}

Box moved_ahead(float metres) {
  Box box = kCar;
  box.x += metres;
  return box;
}

/// A round in which each RoI has the same logit, and moves ahead by the same share of its diagonal.
RoiOutputs made_up_round(const std::vector<TargetBox>& rois, double logit = 0, double ahead = 0) {
  const std::int64_t rows = std::ssize(rois);
  return {.rois = list_boxes({rois}, {}),
          .logits = Tensor::full({rows, 1}, logit),
          .codes = concatenate({Tensor::full({rows, 1}, ahead), Tensor::zeros({rows, 6})}, 1)};
}

TEST_CASE("voxel-rcnn has the published size and names") {
  DetectorInput input = test::three_classes({0, -40, -3}, {70.4F, 40, 1});
  input.classes = {"Car"};
  const auto detector = test::build_detector("voxel-rcnn", input);
  CHECK(detector->parameter_count() == 7586620);

  const NamedTensors state = detector->state();
  const auto shape = [&](const std::string& name) { return state.at("roi_head." + name).shape(); };
  CHECK(shape("roi_grid_pool_layers.0.mlps_in.0.0.weight") == Dims{32, 32});
  CHECK(shape("roi_grid_pool_layers.1.mlps_pos.0.1.running_var") == Dims{32});
  CHECK(shape("roi_grid_pool_layers.2.mlps_out.0.0.weight") == Dims{32, 32});
  CHECK(shape("shared_fc_layer.0.weight") == Dims{20736, 256});
  CHECK(shape("cls_fc_layers.4.weight") == Dims{256, 256});
  CHECK(shape("reg_fc_layers.5.running_mean") == Dims{256});
  CHECK(shape("cls_pred_layer.bias") == Dims{1});
  CHECK(shape("reg_pred_layer.weight") == Dims{256, 7});
}

TEST_CASE("casa has the published layers and names") {
  const auto detector = test::build_detector("casa", test::three_classes({0, -40, -3}, {70.4F, 40, 1}));
  const auto normed = [](int in, int out) { return in * out + 2 * out; };
  const int sparse = normed(27 * 4, 16) + normed(27 * 16, 16) + normed(27 * 16, 32) +
                     2 * normed(27 * 32, 32) + normed(27 * 32, 64) + 5 * normed(27 * 64, 64) +
                     normed(3 * 64, 64);
  const int bev = normed(9 * 256, 64) + 4 * normed(9 * 64, 64) + normed(64, 128) + normed(9 * 64, 128) +
                  4 * normed(9 * 128, 128) + normed(4 * 128, 128);
  const int anchors = 257 * 6 * (3 + 7 + 2);
  const int pooling = 4 * (normed(64, 32) + normed(3, 32) + normed(32, 32));
  const int towers = normed(27648, 256) + 3 * normed(256, 256) + 2 * normed(512, 256) + 257 * (1 + 7);
  const int attention = 3 * (3 * 264 * 256 + 4 * 257 * 256);
  const int parts = normed(9 * 256, 256) + 256 * 49;
  CHECK(detector->parameter_count() == sparse + bev + anchors + pooling + towers + attention + parts);

  const NamedTensors state = detector->state();
  const auto shape = [&](const std::string& name) { return state.at("roi_head." + name).shape(); };
  CHECK(shape("roi_grid_pool_layers.1.mlps_in.1.0.weight") == Dims{64, 32});
  CHECK(shape("shared_fc_layers.0.0.weight") == Dims{27648, 256});
  CHECK(shape("cls_layers.0.0.weight") == Dims{512, 256});
  CHECK(shape("reg_layers.0.7.weight") == Dims{256, 7});
  CHECK(shape("cross_attention_layers.2.K_linear.weight") == Dims{264, 256});
  CHECK(shape("cross_attention_layers.0.att.in_proj_weight") == Dims{256, 768});
  CHECK(shape("conv_part.1.running_var") == Dims{256});
  CHECK(shape("conv_part.3.weight") == Dims{256, 49});
}

TEST_CASE("pooled features run by grid point, and within one by level") {
  const DetectorInput input = test::three_classes({0, -12.8F, -3}, {25.6F, 12.8F, 1});
  const auto pooled = [&](const std::string& grid, const std::vector<TargetBox>& rois) {
    Recipe recipe =
        Recipe::compose({.model = test::tiny_centers(),
                         .overrides = small("voxel-rcnn", {"model.second_stage.pooling.grid=" + grid})});
    const auto backbone = make_backbone(recipe.root(), input);
    backbone->initialize(RandomKey(0));
    GridPooling pooling(recipe.root().section("model").section("second_stage"), backbone->shape());
    pooling.initialize(RandomKey(0));
    pooling.set_training(false);
    // This makes all that the second level gives a 7.
    pooling.state().at("1.mlps_out.0.1.weight").copy_from(Tensor::zeros({8}));
    pooling.state().at("1.mlps_out.0.1.bias").copy_from(Tensor::full({8}, 7));
    return pooling.pool(pooling.prepare(backbone->forward(car_batch(), SceneParts::all).levels),
                        list_boxes({rois}, {}));
  };
  const Tensor whole = pooled("[2, 1, 1]", {{kCar, 0}});
  const Tensor halves = pooled("[1, 1, 1]", {{moved_ahead(-1), 0}, {moved_ahead(1), 0}});
  CHECK(whole.shape() == Dims{1, 32});
  CHECK(values(whole) == values(halves));
  CHECK(values(slice(whole, 1, 0, 8)) != values(slice(whole, 1, 16, 24)));
  CHECK(values(slice(halves, 1, 8, 16)) == Values(16, 7));
}

TEST_CASE("each round and class has its own thresholds, and the losses add up over the rounds") {
  const auto detector = small_detector(
      "casa",
      {"model.second_stage.targets={foreground: [0.5, 0.7, 0.5], classes: {cyclist: {foreground: [0.7], "
       "score_ramp: [0.2, 0.7]}, Tram: {foreground: [0.1]}}}"});
  Outputs outputs = detector->forward(car_batch());
  // Both have the IoU 0.6.
  outputs.stages.assign(3, made_up_round({{moved_ahead(1), 0}, {moved_ahead(1), 2}}));
  const Targets targets = detector->assign(outputs, {{{kCar, 0}, {kCar, 2}}});
  CHECK(values(targets.stages[0].is_regressed) == Values{1, 0});
  CHECK(values(targets.stages[1].is_regressed) == Values{0, 0});
  CHECK(values(targets.stages[2].is_regressed) == Values{1, 0});
  CHECK(values(targets.stages[1].scores)[0] == doctest::Approx(0.7));
  CHECK(values(targets.stages[1].scores)[1] == doctest::Approx(0.8));

  std::map<std::string, double> terms;
  for (const LossTerm& term : detector->loss(outputs, targets)) terms[term.name] = term.value.item();
  CHECK(terms.at("roi_score") == doctest::Approx(3 * std::numbers::ln2));
  CHECK(terms.at("roi_corner") == doctest::Approx(2 * 0.5));
  CHECK(!terms.contains("roi_alignment"));

  outputs.stages.pop_back();
  test::check_error([&] { detector->loss(outputs, targets); }, {"3 rounds", "given 2"});
}

TEST_CASE("the rounds vote, and the proposal has its share of the result") {
  const auto voted = [](const Overrides& more, double last_move) {
    const auto detector = small_detector("casa", more);
    Outputs outputs = detector->forward(car_batch());
    // They leave the box 1, 2 and 6 m ahead.
    const double metre = 1 / std::hypot(4, 2);
    outputs.stages = {made_up_round({{kCar, 1, 0.25F}}, -3, metre),
                      made_up_round({{moved_ahead(1), 1, 0.25F}}, 1, metre),
                      made_up_round({{moved_ahead(2), 1, 0.25F}}, 5, last_move * metre)};
    return detector->decode(outputs, {}).front();
  };
  const double confidence = 1 / (1 + std::exp(-1));
  const Prediction plain = voted({}, 4).at(0);
  CHECK(plain.label == 1);
  CHECK(plain.box.x == doctest::Approx(kCar.x + 3));
  CHECK(plain.score == doctest::Approx(confidence));
  const Prediction blended = voted({"decode.blend={box: 0.25, score: 0.5}"}, 4).at(0);
  CHECK(blended.box.x == doctest::Approx(kCar.x + 2.25));
  CHECK(blended.score == doctest::Approx(std::sqrt(confidence * 0.25)));
  CHECK(voted({}, NAN).empty());
}

TEST_CASE("each round of casa takes up the boxes of the one before, with their own history") {
  const auto detector = small_detector("casa");
  const Outputs outputs = detector->forward(car_batch());
  for (const int index : {1, 2}) {
    const RoiOutputs& before = outputs.stages[index - 1];
    const RoiOutputs& round = outputs.stages[index];
    CHECK(values(round.rois) ==
          values(gather_rows(reshape(refine_rois(before.rois, before.codes), {16, -1}), round.origins)));
    // Two draws of one RoI would differ if they attended to the rows that they now lie in.
    const Values logits = values(round.logits);
    std::map<int, double> by_origin;
    for (std::size_t row = 0; const int origin : round.origins.to_vector<int>()) {
      CHECK(by_origin.emplace(origin, logits[row]).first->second == logits[row]);
      ++row;
    }
    CHECK(by_origin.size() < 14);
  }
}

TEST_CASE("inference refines every proposal, and can give the first stage's boxes instead") {
  for (const std::string type : {"voxel-rcnn", "casa"}) {
    const auto boxes = [](Detector& detector, bool first_stage) {
      detector.initialize(RandomKey(0));
      detector.set_training(false);
      const DecodeOptions options = {.min_score = 0, .nms = false, .first_stage = first_stage};
      Values fields;
      const PerFrame<Prediction> found =
          detector.decode(detector.forward({.clouds = car_batch().clouds}), options);
      for (const Prediction& one : found.front()) fields.insert(fields.end(), {one.box.x, one.score});
      return fields;
    };
    const auto detector = small_detector(type);
    CHECK(boxes(*detector, false).size() == 2 * 16);
    CHECK(boxes(*detector, true) == boxes(*test::tiny_detector(), false));
  }
}

TEST_CASE("max_kept holds without suppression too") {
  const auto detector = small_detector("voxel-rcnn");
  detector->set_training(false);
  const Outputs outputs = detector->forward({.clouds = car_batch().clouds});
  CHECK(detector->decode(outputs, {.min_score = 0, .nms = false, .max_kept = 3}).front().size() == 3);
}

TEST_CASE("a second stage trains every weight, and bears frames without points or boxes") {
  for (const Device device : test::available_devices()) {
    for (const std::string type : {"voxel-rcnn", "casa"}) {
      const auto detector = small_detector(type, {"model.second_stage.loss.alignment=1"});
      detector->to(device);
      const Tensor nothing = Tensor::zeros({0, 4}, DType::float32, device);
      backward(total_loss(*detector, {.clouds = {nothing}, .boxes = {{}}}));
      const Tensor car = car_batch(device).clouds[0];
      const Batch mixed = {.clouds = {nothing, car, car}, .boxes = {{}, {{kCar, 0}}, {}}};
      backward(total_loss(*detector, mixed));
      for (const auto& parameter : detector->parameters()) {
        const std::string& name = parameter.first;
        INFO(type, ": ", name);
        const double size = sum(abs(parameter.second.grad())).item();
        CHECK(std::isfinite(size));
        // With only its own features to look at, the first round has no use for queries and keys.
        if (name.find("cross_attention_layers.0.") == std::string::npos) CHECK(size > 0);
      }

      detector->set_training(false);
      const PerFrame<Prediction> found = detector->decode(detector->forward(mixed), {.min_score = 0});
      CHECK(found[0].empty());
      CHECK(!found[1].empty());
    }
  }
}

void check_behind(const std::string& first_stage, const std::string& type) {
  const test::Lesson lesson = {.model = first_stage, .overrides = small(type)};
  test::check_learns_by_heart(lesson);
  test::check_same_bits(lesson);
}

TEST_CASE("voxel-rcnn behind a centre head learns two frames by heart, with the same bits") {
  check_behind(test::tiny_centers(), "voxel-rcnn");
}

TEST_CASE("voxel-rcnn behind an anchor head learns two frames by heart, with the same bits") {
  check_behind(test::tiny_anchors(), "voxel-rcnn");
}

TEST_CASE("casa behind a centre head learns two frames by heart, with the same bits") {
  check_behind(test::tiny_centers(), "casa");
}

TEST_CASE("casa behind an anchor head learns two frames by heart, with the same bits") {
  check_behind(test::tiny_anchors(), "casa");
}

TEST_CASE("mistakes in a second stage's settings are named") {
  const auto check = [](const std::string& setting, const std::string& key, const std::string& problem) {
    test::check_error([&] { small_detector("casa", {"model.second_stage." + setting}); },
                      {"model.second_stage." + key, problem});
  };
  check("targets.foreground=[0.5, 0.6]", "targets.foreground", "one for each round");
  check("targets.classes.Tram.score_ramp=[0.5, 0.5]", "targets.classes.Tram.score_ramp", "not the smaller");
  check("targets.classes={Car: {}, car: {}}", "targets.classes", "already given");
  check("pooling.levels=[2, 4]", "pooling.levels", "at most 3");
  check("pooling.levels=[3, 2]", "pooling.levels", "finest first");
  check("pooling.radii=[1]", "pooling.radii", "2 values");
  check("attention_heads=5", "attention_heads", "32");
  check("towers=[]", "towers", "from 1 to 8");
  test::check_error(
      [] {
        test::build_detector("pointpillars-lite", test::three_classes({0, 0, -3}, {12.8F, 12.8F, 1}),
                             small("casa"));
      },
      {"model.second_stage.type", "sparse backbone"});

  std::string warnings;
  const WarningScope scope([&](std::string_view message) { warnings += message; });
  small_detector("casa", {"model.second_stage.targets.classes={Cyclst: {}, Trailer: {}}"});
  CHECK(warnings.find("Did you mean 'Cyclist'?") != std::string::npos);
  CHECK(warnings.find("Trailer") == std::string::npos);
}

}  // namespace
}  // namespace lode
