// PV-RCNN as a whole detector. The operation suite and tests/sparse cover its kernels and set abstraction.

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "detection/detector/detectors.h"
#include "detection/detector/overfit.h"
#include "second_stages/keypoints/keypoint_geometry.h"
#include "second_stages/keypoints/keypoints.h"
#include "second_stages/roi_geometry.h"
#include "sparse/set_abstraction.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode {
namespace {

using test::Values;
using test::values;
using Overrides = std::vector<std::string>;

constexpr Box kCar = {8, 1, -1, 4, 2, 1.5F, 0};
const DetectorInput kInput = test::three_classes({0, -6.4F, -3}, {12.8F, 6.4F, 1});
const Overrides kLiteOptions = {
    "model.second_stage.keypoints.map=output", "model.second_stage.keypoints.order=scattered",
    "model.second_stage.keypoints.layers=1", "model.second_stage.pooling.aligned=true",
    "model.second_stage.describe=true"};

/// A small second stage for a backbone of three levels.
Overrides small(const Overrides& more = {}) {
  Overrides overrides = {
      "model.second_stage={type: pv-rcnn, point_head: {widths: [8]}, shared: [32], towers: [16], dropout: 0, "
      "code_scale: 0.1, jitter: {copies: 4}, sampling: {count: 16}}",
      "model.second_stage.keypoints={count: 128, levels: [0, 0, 3], radii: [0.5, 1, 1.5], "
      "neighbours: [3, 4, 5], widths: [2, 3, 8], fused_width: 8}",
      "model.second_stage.pooling={grid: [3, 2, 2], radii: [1], neighbours: [6], widths: [8], layers: 1}",
      "model.proposals={training: {max_boxes: 48, max_kept: 16}, inference: {max_boxes: 48, max_kept: 16}}"};
  overrides.insert(overrides.end(), more.begin(), more.end());
  return overrides;
}

std::unique_ptr<Detector> small_detector(const Overrides& more = {},
                                         const std::string& first_stage = test::tiny_centers()) {
  auto detector = test::build_detector(first_stage, kInput, small(more));
  detector->initialize(RandomKey(0));
  return detector;
}

/// Points in and around kCar.
Tensor car_cloud(std::uint64_t seed, Device device = {}) {
  RandomStream random{RandomKey(seed)};
  std::vector<float> points;
  for (int index = 0; index < 300; ++index) {
    for (const double value :
         {random.uniform(5, 11), random.uniform(-1, 3), random.uniform(-1.7, -0.3), random.uniform()})
      points.push_back(static_cast<float>(value));
  }
  return Tensor::from(points, {300, 4}, device);
}

void train_once(Detector& detector, const Batch& batch) {
  const Outputs outputs = detector.forward(batch);
  Tensor total;
  for (const LossTerm& term : detector.loss(outputs, detector.assign(outputs, batch.boxes)))
    total = total.defined() ? total + term.value : term.value;
  backward(total);
}

TEST_CASE("pv-rcnn has the published size, and its second stage exactly the published names and shapes") {
  const auto detector = test::build_detector("pv-rcnn", test::three_classes({0, -40, -3}, {70.4F, 40, 1}));
  CHECK(detector->parameter_count() == 13115697);

  std::map<std::string, Dims> expected;
  const auto normed = [&](const std::string& list, int item, std::int64_t in, std::int64_t out) {
    expected[list + "." + std::to_string(item) + ".weight"] = {in, out};
    for (const char* name : {".weight", ".bias", ".running_mean", ".running_var"})
      expected[list + "." + std::to_string(item + 1) + name] = {out};
  };
  const auto abstraction = [&](const std::string& name, std::int64_t in, std::int64_t width) {
    for (const char* scale : {".mlps.0", ".mlps.1"}) {
      normed(name + scale, 0, 3 + in, width);
      normed(name + scale, 3, width, width);
    }
  };
  const auto tower = [&](const std::string& list, std::int64_t in, int second, std::int64_t outputs) {
    normed(list, 0, in, 256);
    normed(list, second, 256, 256);
    if (outputs == 0) return;
    expected[list + "." + std::to_string(second + 3) + ".weight"] = {256, outputs};
    expected[list + "." + std::to_string(second + 3) + ".bias"] = {outputs};
  };
  abstraction("pfe.SA_rawpoints", 1, 16);
  abstraction("pfe.SA_layers.0", 16, 16);
  abstraction("pfe.SA_layers.1", 32, 32);
  abstraction("pfe.SA_layers.2", 64, 64);
  abstraction("pfe.SA_layers.3", 64, 64);
  normed("pfe.vsa_point_feature_fusion", 0, 640, 128);
  tower("point_head.cls_layers", 640, 3, 1);
  abstraction("roi_head.roi_grid_pool_layer", 128, 64);
  tower("roi_head.shared_fc_layer", 27648, 4, 0);
  tower("roi_head.cls_layers", 256, 4, 1);
  tower("roi_head.reg_layers", 256, 4, 7);

  for (const auto& entry : detector->state()) {
    const std::string& name = entry.first;
    if (name.starts_with("backbone_") || name.starts_with("dense_head.")) continue;
    CAPTURE(name);
    REQUIRE(expected.contains(name));
    CHECK(entry.second.shape() == expected.at(name));
    expected.erase(name);
  }
  CHECK(expected.empty());
}

// A published checkpoint works only if every list of features is in this order.
TEST_CASE("pv-rcnn joins, weights and flattens its features as published") {
  const auto detector = small_detector();
  detector->set_training(false);
  const std::vector clouds = {car_cloud(1), car_cloud(2)};
  const Outputs outputs = detector->forward({.clouds = clouds});
  const NamedTensors state = detector->state();

  const auto abstract = [&](const std::string& name, const std::vector<SetAbstraction::Scale>& scales,
                            const PointSet& points, const Tensor& features, const Tensor& queries) {
    SetAbstraction layer(features.size(1), scales);
    layer.load_state(without_prefix(name + ".", state), name);
    layer.set_training(false);
    return layer.forward(points, features, queries);
  };
  // The norms still have the mean 0 and the variance 1.
  const auto hidden = [&](const std::string& list, const Tensor& x) {
    return relu(matmul(x, state.at(list + ".0.weight"))) / std::sqrt(1 + 1e-5);
  };
  const auto tower = [&](const std::string& list, const Tensor& x) {
    return matmul(hidden(list, x), state.at(list + ".3.weight")) + state.at(list + ".3.bias");
  };
  const auto check_close = [](const Tensor& actual, const Tensor& expected) {
    REQUIRE(actual.shape() == expected.shape());
    CHECK(sum(abs(actual - expected)).item() < 1e-5 * sum(abs(expected - mean(expected))).item() + 1e-5);
  };

  const Tensor rows = concatenate(clouds, 0);
  const PointSet scan = PointSet::of(reshape(slice(rows, 1, 0, 3), {2, -1, 3}));
  const Tensor keypoints =
      reshape(gather_rows(scan.positions, reshape(farthest_points(scan, 128), {-1})), {2, -1, 3});
  CHECK(values(outputs.extras.get<KeypointOutputs>().points.positions) == values(keypoints));

  const SparseTensor& level = outputs.scene.levels[2];
  const PointSet centres = voxel_centres(level.sites, {{0, -6.4F, -3}, {0.2F, 0.2F, 0.25F}}, 4);
  const Tensor features = concatenate(
      {sample_map(outputs.scene.compressed, {0, -6.4F, 0.8F, 0.8F, 16, 16}, PointSet::of(keypoints)),
       abstract("pfe.SA_rawpoints", {{0.5F, 3, {2, 2}}, {1, 4, {3, 3}}}, scan, slice(rows, 1, 3, 4),
                keypoints),
       abstract("pfe.SA_layers.0", {{1.5F, 5, {8, 8}}}, centres, level.features, keypoints)},
      1);
  const Tensor logits = tower("point_head.cls_layers", features);
  check_close(outputs.extras.get<KeypointOutputs>().logits, logits);

  const RoiOutputs& round = outputs.stages.at(0);
  const Values by_point =
      values(abstract("roi_head.roi_grid_pool_layer", {{1, 6, {8}}}, PointSet::of(keypoints),
                      hidden("pfe.vsa_point_feature_fusion", features) * sigmoid(logits),
                      grid_points(round.rois, {3, 2, 2}).points));
  std::vector<float> by_channel(by_point.size());
  for (std::size_t index = 0; index < by_point.size(); ++index)
    by_channel[index / 96 * 96 + 12 * (index % 8) + index / 8 % 12] = static_cast<float>(by_point[index]);
  const Tensor shared = hidden("roi_head.shared_fc_layer", Tensor::from(by_channel, {2 * 16, 96}));
  CHECK(sum(abs(round.logits)).item() > 0.01);
  check_close(round.logits, tower("roi_head.cls_layers", shared));
}

TEST_CASE("the keypoint loss is the focal loss over the number of keypoints in boxes") {
  const auto detector = small_detector({"model.second_stage.point_head.loss=3"});
  Outputs outputs = detector->forward({.clouds = {car_cloud(1)}, .boxes = {{}}});
  // Two in the car, which ends at x = 10, one within the margin and one beyond it.
  outputs.extras.set(KeypointOutputs{
      PointSet::of(
          Tensor::from(std::vector<float>{8, 1, -1, 9.95F, 1, -1, 10.05F, 1, -1, 10.15F, 1, -1}, {1, 4, 3})),
      Tensor::from(std::vector<float>{2, -1, 5, 0.5F}, {4, 1})});
  const auto focal = [](double balance, double logit_of_truth) {
    const double right = 1 / (1 + std::exp(-logit_of_truth));
    return -balance * (1 - right) * (1 - right) * std::log(right);
  };
  const auto loss = [&](const std::vector<TargetBox>& boxes) {
    const LossTerm term = detector->loss(outputs, detector->assign(outputs, {boxes})).back();
    CHECK(term.name == "keypoints");
    return term.value.item() / 3;
  };
  const double inside = focal(0.25, 2) + focal(0.25, -1);
  CHECK(loss({{kCar, 0}}) == doctest::Approx((inside + focal(0.75, -0.5)) / 2));
  CHECK(loss({{kCar, 0, 0.5F}}) == doctest::Approx((inside / 2 + focal(0.75, -0.5)) / 2));
  CHECK(loss({}) == doctest::Approx(focal(0.75, -2) + focal(0.75, 1) + focal(0.75, -5) + focal(0.75, -0.5)));
}

TEST_CASE("keypoints come from the scan, even if the backbone reads another cloud") {
  const auto detector = small_detector();
  detector->set_training(false);
  const Outputs plain = detector->forward({.clouds = {car_cloud(1)}});
  const Outputs swapped = detector->forward({.clouds = {car_cloud(1)}, .backbone_clouds = {car_cloud(2)}});
  CHECK(values(swapped.extras.get<KeypointOutputs>().points.positions) ==
        values(plain.extras.get<KeypointOutputs>().points.positions));
  CHECK(values(swapped.extras.get<KeypointOutputs>().logits) !=
        values(plain.extras.get<KeypointOutputs>().logits));
}

TEST_CASE("pv-rcnn trains every weight behind each first stage, and bears frames without points or boxes") {
  const std::map<std::string, Overrides> variants = {
      {test::tiny_centers(), kLiteOptions},
      {test::tiny_anchors(), {}},
      {test::tiny_pillars(), {"model.second_stage.keypoints.levels=[0, 0, 0]"}}};
  for (const Device device : test::available_devices()) {
    for (const auto& variant : variants) {
      CAPTURE(variant.first);
      const auto detector = small_detector(variant.second, variant.first);
      detector->to(device);
      const Tensor nothing = Tensor::zeros({0, 4}, DType::float32, device);
      train_once(*detector, {.clouds = {nothing}, .boxes = {{}}});
      // The last has fewer points than there are keypoints.
      const Batch mixed = {.clouds = {nothing, car_cloud(1, device), slice(car_cloud(2, device), 0, 0, 9)},
                           .boxes = {{}, {{kCar, 0}}, {}}};
      train_once(*detector, mixed);
      for (const auto& parameter : detector->parameters()) {
        CAPTURE(parameter.first);
        const double size = sum(abs(parameter.second.grad())).item();
        CHECK((std::isfinite(size) && size > 0));
      }

      detector->set_training(false);
      const PerFrame<Prediction> found = detector->decode(detector->forward(mixed), {.min_score = 0});
      CHECK(found[0].empty());
      CHECK(!found[1].empty());
    }
  }
}

TEST_CASE("pv-rcnn behind a centre head learns two frames by heart, with the same bits") {
  const test::Lesson lesson = {.model = test::tiny_centers(), .overrides = small(kLiteOptions)};
  test::check_learns_by_heart(lesson);
  test::check_same_bits(lesson);
}

TEST_CASE("pv-rcnn behind an anchor head learns two frames by heart, with the same bits") {
  const test::Lesson lesson = {.model = test::tiny_anchors(),
                               .overrides = small({"model.second_stage.pooling.layers=2"})};
  test::check_learns_by_heart(lesson);
  test::check_same_bits(lesson);
}

TEST_CASE("mistakes in pv-rcnn's settings are named") {
  const auto check = [](const std::string& key, const std::string& value, const std::string& problem) {
    test::check_error([&] { small_detector({"model.second_stage." + key + "=" + value}); },
                      {"model.second_stage." + key, problem});
  };
  check("keypoints.levels", "[0, 0, 4]", "has 3");
  check("keypoints.levels", "[0, 3, 2]", "finest first");
  check("keypoints.levels", "[]", "3 values");
  check("keypoints.widths", "[8]", "3 values");
  check("keypoints.count", "0", "1");
  check("pooling.radii", "[]", "one for each scale");
  check("point_head.widths", "[1, 1, 1, 1, 1, 1, 1, 1, 1]", "0 to 8");
}

}  // namespace
}  // namespace lode
