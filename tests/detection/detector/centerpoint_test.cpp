#include <doctest/doctest.h>
#include <lode/engine/ops.h>
#include <lode/nn/optimizers.h>
#include <lode/sparse/sparse_tensor.h>

#include <cmath>

#include "detection/detector/detectors.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode {
namespace {

using test::build_detector;
using test::three_classes;
using test::values;

/// Points on the sides of some boxes.
Tensor outline(const std::vector<TargetBox>& targets, Device device = {}) {
  RandomStream random{RandomKey(1)};
  std::vector<float> points;
  for (const auto& [box, label, weight, velocity] : targets) {
    for (int index = 0; index < 300; ++index) {
      const double along = (index % 3 == 0 ? 0.5 : random.uniform(-0.5, 0.5)) * box.length;
      const double across = (index % 3 == 0 ? random.uniform(-0.5, 0.5) : index % 3 - 1.5) * box.width;
      for (const double value : {box.x + along * std::cos(box.yaw) - across * std::sin(box.yaw),
                                 box.y + along * std::sin(box.yaw) + across * std::cos(box.yaw),
                                 box.z + random.uniform(-0.5, 0.5) * box.height, 0.5}) {
        points.push_back(static_cast<float>(value));
      }
    }
  }
  return Tensor::from(points, {std::ssize(points) / 4, 4}, device);
}

std::vector<TargetBox> car_and_cyclist() {
  return {{{8.2F, 1.5F, -1, 4, 1.7F, 1.5F, 0.5F}, 0}, {{3.1F, -2.2F, -0.8F, 1.8F, 0.8F, 1.7F, -2}, 2}};
}

Tensor total_loss(Detector& detector, const Batch& batch, const PerFrame<TargetBox>& boxes) {
  const Outputs outputs = detector.forward(batch);
  Tensor total;
  for (const LossTerm& term : detector.loss(outputs, detector.assign(outputs, boxes)))
    total = total.defined() ? total + term.value : term.value;
  return total;
}

TEST_CASE("centerpoint has the published layers, names and size") {
  const auto detector = build_detector("centerpoint", three_classes({0, -40, -3}, {70.4F, 40, 1}));
  const auto normed = [](int taps, int in, int out) { return taps * in * out + 2 * out; };
  const auto blocks = [&](int width) { return 4 * (normed(27, width, width) + width); };
  const int sparse = normed(27, 4, 16) + blocks(16) + normed(27, 16, 32) + blocks(32) + normed(27, 32, 64) +
                     blocks(64) + normed(27, 64, 128) + blocks(128) + normed(3, 128, 128);
  const int bev = normed(9, 256, 128) + 5 * normed(9, 128, 128) + normed(4, 128, 256);
  const int head =
      normed(9, 256, 64) + 64 + 5 * (normed(9, 64, 64) + 64) + (9 * 64 + 1) * (2 + 1 + 3 + 2 + 3);
  CHECK(detector->parameter_count() == sparse + bev + head);

  const NamedTensors state = detector->state();
  CHECK(state.at("backbone_3d.conv_input.0.weight").shape() == Dims{3, 3, 3, 4, 16});
  CHECK(state.at("backbone_3d.conv1.0.conv1.bias").shape() == Dims{16});
  CHECK(state.at("backbone_3d.conv4.0.0.weight").shape() == Dims{3, 3, 3, 64, 128});
  CHECK(state.at("backbone_3d.conv4.2.bn2.running_var").shape() == Dims{128});
  CHECK(state.at("backbone_2d.blocks.0.16.weight").shape() == Dims{3, 3, 128, 128});
  CHECK(state.at("backbone_2d.deblocks.0.1.bias").shape() == Dims{256});
  CHECK(state.at("dense_head.heads_list.0.dim.0.1.weight").shape() == Dims{64});
  CHECK(state.at("dense_head.heads_list.0.hm.1.bias").shape() == Dims{3});
}

TEST_CASE("both built-in sizes derive their maps from the range, and every weight gets a gradient") {
  for (const auto& [model, cell] : {std::pair{"centerpoint", 0.2}, {"centerpoint-lite", 0.4}}) {
    const auto detector = build_detector(model, three_classes({0, -3.2F, -3}, {9.6F, 3.2F, 1}));
    detector->initialize(RandomKey(0));
    const Batch batch = {.clouds = {outline(car_and_cyclist())}};
    CHECK(detector->forward(batch).heatmap_logits.shape() ==
          Dims{1, std::lround(6.4 / cell), std::lround(9.6 / cell), 3});
    backward(total_loss(*detector, batch, {car_and_cyclist()}));
    for (const auto& parameter : detector->parameters()) {
      INFO(parameter.first);
      REQUIRE(parameter.second.grad().defined());
      CHECK(std::isfinite(sum(parameter.second.grad()).item()));
    }
  }
}

TEST_CASE("a range that gives no fitting grid is refused, with the nearest that does") {
  test::check_error([] { build_detector("centerpoint", three_classes({0, -40, -3}, {70.3F, 40.1F, 1})); },
                    {"data.range", "1406 x 1602 x 40", "multiples of 8", "[0, -40, -3, 70.4, 40, 1]"});
  test::check_error([] { build_detector("centerpoint", three_classes({0, -40, -3}, {70.4F, 40, -2})); },
                    {"at least 24", "[0, -40, -3, 70.4, 40, -0.6]"});
  CHECK(build_detector("centerpoint", three_classes({0, -40, -3}, {70.4F, 40, -0.6F}))
            ->state()
            .at("backbone_2d.blocks.0.1.weight")
            .size(2) == 128);
  test::check_error([] { test::tiny_detector({"model.voxels.size=[0.0001, 0.2, 0.25]"}); },
                    {"model.voxels.size", "along x"});
  test::check_error([] { build_detector("centerpoint", three_classes({-400, -400, -3}, {400, 400, 1})); },
                    {"data.range", "16000 x 16000", "smaller range"});
  test::check_error([] { test::tiny_detector({"model.sparse.depths=[1, 1]"}); },
                    {"model.sparse.depths", "3 values"});
  test::check_error(
      [] {
        test::tiny_detector(
            {"model.bev={widths: [8, 8], strides: [1, 2], depths: [0, 0], upsample: [1, 1], out_widths: [8, "
             "8]}"});
      },
      {"model.bev.upsample", "must be 2"});
}

TEST_CASE("a frame with no voxel passes forward and backward, and gives no boxes") {
  for (const Device device : test::available_devices()) {
    const auto detector = test::tiny_detector();
    detector->initialize(RandomKey(0));
    detector->to(device);
    const Tensor nothing = Tensor::zeros({0, 4}, DType::float32, device);
    const Tensor far_away = Tensor::full({5, 4}, 1000, DType::float32, device);
    backward(total_loss(*detector, {.clouds = {nothing, far_away}}, {{}, {}}));
    for (const auto& [name, parameter] : detector->parameters())
      CHECK(std::isfinite(sum(parameter.grad()).item()));

    detector->set_training(false);
    const PerFrame<Prediction> found = detector->decode(
        detector->forward({.clouds = {nothing, outline(car_and_cyclist(), device), far_away}}),
        {.min_score = 0, .max_boxes = 20});
    CHECK(found[0].empty());
    CHECK(!found[1].empty());
    CHECK(found[2].empty());
  }
}

TEST_CASE("a method can give the backbone its own cloud, and change the backbone's output") {
  const auto detector = test::tiny_detector();
  detector->initialize(RandomKey(0));
  detector->set_training(false);
  const Tensor cloud = outline(car_and_cyclist());
  const Tensor nothing = Tensor::zeros({0, 4});
  const auto features = [&](const Batch& batch) {
    return values(to_dense(detector->forward(batch).features));
  };
  CHECK(features({.clouds = {cloud}}) != features({.clouds = {nothing}}));
  CHECK(features({.clouds = {nothing}, .backbone_clouds = {cloud}}) == features({.clouds = {cloud}}));
  const auto erase = [](SparseTensor& output) { output.features = output.features * 0; };
  CHECK(features({.clouds = {cloud}, .backbone_hook = erase}) == features({.clouds = {nothing}}));
}

TEST_CASE(
    "preparing batches together changes no result, also if their clouds or their detector change after it") {
  for (const Device device : test::available_devices()) {
    const auto detector = test::tiny_detector();
    const auto coarser =
        test::tiny_detector({"model.voxels.max_in_training=20", "model.voxels.max_in_inference=30"});
    for (Detector* const each : {detector.get(), coarser.get()}) {
      each->initialize(RandomKey(0));
      each->to(device);
      each->set_training(true);
    }
    const Tensor cloud = outline(car_and_cyclist(), device);
    const auto is_as_if_unprepared = [](Detector& user, const Batch& batch) {
      return values(user.forward(batch).heatmap_logits) ==
             values(user.forward({.clouds = batch.clouds}).heatmap_logits);
    };
    std::vector<Batch> batches = {
        {.clouds = {cloud}}, {.clouds = {slice(cloud, 0, 0, 0)}}, {.clouds = {cloud * 0.9}}};
    detector->prepare(batches);
    for (const Batch& batch : batches) {
      REQUIRE(batch.prepared != nullptr);
      CHECK(is_as_if_unprepared(*detector, batch));
    }
    detector->prepare(batches);
    CHECK(is_as_if_unprepared(*coarser, batches[0]));
    batches[0].clouds = batches[2].clouds;
    CHECK(is_as_if_unprepared(*detector, batches[0]));
    coarser->prepare(batches);
    coarser->set_training(false);
    CHECK(is_as_if_unprepared(*coarser, batches[0]));
  }
}

TEST_CASE("a small detector learns one frame by heart") {
  const auto detector = test::tiny_detector({"model.norm_momentum=0.2", "model.head.axis=true",
                                             "model.loss={overlap: 1, quality: 1}",
                                             "model.bev={widths: [16, 16], strides: [1, 2], depths: [0, 0], "
                                             "upsample: [1, 2], out_widths: [16, 8]}"});
  detector->initialize(RandomKey(0));
  const std::vector<TargetBox> boxes = car_and_cyclist();
  const Batch batch = {.clouds = {outline(boxes)}};
  AdamW optimizer(detector->parameters());
  constexpr int kSteps = 150;
  for (int step = 0; step < kSteps; ++step) {
    backward(total_loss(*detector, batch, {boxes}));
    optimizer.step({0.02 * (kSteps - step) / kSteps, 0.9});
  }
  // Still in training mode: a few dozen voxels are too few for the unbiased running variance to match.
  const std::vector<Prediction> found =
      detector->decode(detector->forward(batch), {.min_score = 0.5F}).front();
  REQUIRE(found.size() == boxes.size());
  for (const Prediction& prediction : found) {
    const TargetBox& truth = boxes[prediction.label == 0 ? 0 : 1];
    CHECK(prediction.label == truth.label);
    CHECK(iou_3d(prediction.box, truth.box) > 0.8F);
    CHECK(std::cos(prediction.box.yaw - truth.box.yaw) > 0.99F);
  }
}

}  // namespace
}  // namespace lode
