// The head against the published formulas, in doubles. The selftest cases do the same for its matching.

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <cmath>
#include <map>

#include "data/simulator.h"
#include "detection/detector/detectors.h"
#include "detection/detector/overfit.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode {
namespace {

using doctest::Approx;
using test::build_detector;
using test::three_classes;
using test::values;
using test::Values;

/// The map has 16 rows and 24 columns of 0.4 m.
std::unique_ptr<Detector> small_second(const std::vector<std::string>& overrides = {}) {
  auto detector =
      build_detector(test::tiny_anchors(), three_classes({3.2F, -3.2F, -3}, {12.8F, 3.2F, 1}), overrides);
  detector->initialize(RandomKey(0));
  return detector;
}
constexpr std::int64_t kPerFrame = 16 * 24 * 6;

/// The frames have unlike numbers of boxes, and the last has none.
Batch three_frames(Device device = {}) {
  static const PointCloud scan = simulate_scan(0);
  const Tensor points = Tensor::from(scan.values, {scan.size(), scan.width()}, device);
  return {
      .clouds = {points, points * 0.9, points * 1.1},
      .boxes = {{{{8.2F, 1.5F, -1, 4, 1.7F, 1.5F, 3}, 0}, {{5.1F, -2.2F, -0.8F, 1.8F, 0.8F, 1.7F, -2}, 2}},
                {{{9, -1, -0.7F, 0.7F, 0.7F, 1.8F, 0.4F}, 1}},
                {}}};
}

/// A 1x1 convolution of the detector, at one cell and for one channel.
struct PlainConvolution {
  PlainConvolution(const Detector& detector, const std::string& name, const Outputs& outputs)
      : features(values(to_dense(outputs.features))),
        weight(values(detector.state().at("dense_head." + name + ".weight"))),
        bias(values(detector.state().at("dense_head." + name + ".bias"))) {}

  double operator()(std::size_t cell, std::size_t channel) const {
    const std::size_t in = weight.size() / bias.size();
    double total = bias[channel];
    for (std::size_t i = 0; i < in; ++i) total += features[cell * in + i] * weight[i * bias.size() + channel];
    return total;
  }

  Values features, weight, bias;
};

std::map<std::string, double> published_losses(const Detector& detector, const Outputs& outputs,
                                               const Targets& targets) {
  const PlainConvolution scores(detector, "conv_cls", outputs);
  const PlainConvolution residuals(detector, "conv_box", outputs);
  const PlainConvolution directions(detector, "conv_dir_cls", outputs);
  const std::vector<std::int32_t> places = targets.cells.to_vector<std::int32_t>();
  const Values codes = values(targets.box_codes);
  const Values counts = values(targets.heatmap_weights);
  const Values labels = values(targets.heatmap);
  Values positives(3);
  for (const std::int32_t place : places) ++positives[place / kPerFrame];
  const auto share = [&](std::size_t place) { return 1 / std::max(positives[place / kPerFrame], 1.0) / 3; };

  std::map<std::string, double> losses;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const double p = 1 / (1 + std::exp(-scores(i / 18, i % 18)));
    const double right = labels[i] == 1 ? p : 1 - p;
    losses["heatmap"] -=
        counts[i] * (labels[i] == 1 ? 0.25 : 0.75) * std::pow(1 - right, 2) * std::log(right) * share(i / 3);
  }
  for (std::size_t row = 0; row < places.size(); ++row) {
    const std::size_t cell = places[row] / 6;
    const std::size_t anchor = places[row] % 6;
    for (std::size_t j = 0; j < 7; ++j) {
      const double difference = residuals(cell, 7 * anchor + j) - codes[8 * row + j];
      const double d = std::abs(j == 6 ? std::sin(difference) : difference);
      losses["box"] += 2 * (d < 1.0 / 9 ? d * d * 4.5 : d - 1.0 / 18) * share(places[row]);
    }
    const Values odds = {std::exp(directions(cell, 2 * anchor)), std::exp(directions(cell, 2 * anchor + 1))};
    losses["direction"] -=
        0.2 * std::log(odds[codes[8 * row + 7] == 0 ? 0 : 1] / (odds[0] + odds[1])) * share(places[row]);
  }
  return losses;
}

TEST_CASE("second and pointpillars have the published layers, names and sizes") {
  const auto second = build_detector("second", three_classes({0, -40, -3}, {70.4F, 40, 1}));
  CHECK(second->parameter_count() == 5325576);
  const NamedTensors state = second->state();
  CHECK(state.at("backbone_3d.conv1.0.0.weight").shape() == Dims{3, 3, 3, 16, 16});
  CHECK(state.at("backbone_3d.conv4.2.1.running_mean").shape() == Dims{64});
  CHECK(state.at("backbone_2d.blocks.1.16.weight").shape() == Dims{3, 3, 256, 256});
  CHECK(state.at("dense_head.conv_cls.weight").shape() == Dims{512, 18});
  CHECK(state.at("dense_head.conv_box.weight").shape() == Dims{512, 42});
  CHECK(state.at("dense_head.conv_dir_cls.bias").shape() == Dims{12});

  const auto pillars = build_detector("pointpillars", three_classes({0, -39.68F, -3}, {69.12F, 39.68F, 1}));
  CHECK(pillars->parameter_count() == 4834888);
  CHECK(pillars->state().at("vfe.pfn_layers.0.linear.weight").shape() == Dims{10, 64});
  CHECK(pillars->state().at("vfe.pfn_layers.0.norm.running_var").shape() == Dims{64});
  CHECK(pillars->state().at("backbone_2d.deblocks.2.0.weight").shape() == Dims{4, 4, 256, 128});
}

TEST_CASE("the anchor head's losses are the published ones, in the published order of channels") {
  for (const Device device : test::available_devices()) {
    const auto detector = small_second({"model.head.anchors.Car.match=[0.45, 0.6]"});
    // The first residuals are too near zero to tell their channels apart.
    const Tensor weight = detector->state().at("dense_head.conv_box.weight");
    weight.copy_from(weight.detach() * 100);
    detector->to(device);
    const Batch batch = three_frames(device);
    const Outputs outputs = detector->forward(batch);
    const Targets targets = detector->assign(outputs, batch.boxes);
    CHECK(targets.cells.count() > 3);
    const std::map<std::string, double> wanted = published_losses(*detector, outputs, targets);
    const std::vector<LossTerm> terms = detector->loss(outputs, targets);
    CHECK(terms.size() == wanted.size());
    for (const LossTerm& term : terms) CHECK(term.value.item() == Approx(wanted.at(term.name)).epsilon(1e-4));
  }
}

TEST_CASE("the anchor head's overlap and quality losses follow the IoU of the boxes") {
  const auto detector = small_second({"model.loss={overlap: 2, quality: 3}"});
  const Batch batch = {.clouds = {three_frames().clouds.front()},
                       .boxes = {{{.box = {8, 0, -1, 1.6F, 4, 1.5F, 1.5707963F}, .weight = 0.5F}}}};
  Outputs outputs = detector->forward(batch);
  const Targets targets = detector->assign(outputs, batch.boxes);
  // Each box lies 1 m too far along x, which is across it: it shares 3 of 5 m.
  const Tensor shift = test::floats({1 / std::hypot(3.9F, 1.6F), 0, 0, 0, 0, 0, 0});
  outputs.box_codes = [&](const Tensor& places) {
    return concatenate({slice(targets.box_codes, 1, 0, 7) + shift, Tensor::full({places.count(), 3}, 1)}, 1);
  };
  std::map<std::string, double> terms;
  for (const LossTerm& term : detector->loss(outputs, targets)) terms[term.name] = term.value.item();
  CHECK(terms.at("overlap") == Approx(0.5 * 2 * 0.4));
  CHECK(terms.at("quality") == Approx(0.5 * 3 * (std::log(1 + std::exp(1)) - 0.6)));
}

TEST_CASE("an anchor head that predicts its targets gives back the boxes") {
  for (const char* head :
       {"model.head.scores=all", "model.head.scores=own", "model.head.placement=centers"}) {
    CAPTURE(head);
    const auto detector = small_second({head});
    const Batch batch = three_frames();
    Outputs outputs = detector->forward(batch);
    const Targets targets = detector->assign(outputs, batch.boxes);
    const Tensor bins = slice(targets.box_codes, 1, 7, 8);
    const Tensor everywhere = scatter_rows(
        concatenate({slice(targets.box_codes, 1, 0, 7), 1 - bins, bins}, 1), targets.cells, 3 * kPerFrame);
    outputs.heatmap_logits = targets.heatmap * 20 - 10;
    outputs.box_codes = [&](const Tensor& places) { return gather_rows(everywhere, places); };
    const PerFrame<Prediction> found = detector->decode(outputs, {});
    for (std::size_t frame = 0; frame < found.size(); ++frame) {
      CHECK(found[frame].size() == batch.boxes[frame].size());
      for (const Prediction& prediction : found[frame]) {
        const auto truth = std::ranges::find(batch.boxes[frame], prediction.label, &TargetBox::label);
        REQUIRE(truth != batch.boxes[frame].end());
        CHECK(iou_3d(prediction.box, truth->box) > 0.999F);
        CHECK(prediction.box.yaw == Approx(truth->box.yaw));
      }
    }
  }
}

TEST_CASE("detectors with anchors train on frames without points or boxes, and find nothing there") {
  for (const std::string& model : {test::tiny_anchors(), test::tiny_pillars()}) {
    for (const Device device : test::available_devices()) {
      const auto detector = build_detector(model, three_classes({0, -3.2F, -3}, {6.4F, 3.2F, 1}));
      detector->initialize(RandomKey(0));
      detector->to(device);
      const Outputs outputs =
          detector->forward({.clouds = {Tensor::zeros({0, 4}, DType::float32, device),
                                        Tensor::full({5, 4}, 1000, DType::float32, device)}});
      CHECK(detector->decode(outputs, {.min_score = 0}).front().empty());
      Tensor total = Tensor::zeros({}, DType::float32, device);
      for (const LossTerm& term : detector->loss(outputs, detector->assign(outputs, {{}, {}})))
        total = total + term.value;
      backward(total);
      for (const auto& [name, tensor] : detector->state()) CHECK(std::isfinite(sum(tensor).item()));
      for (const auto& [name, tensor] : detector->parameters())
        CHECK(std::isfinite(sum(tensor.grad()).item()));
    }
  }
}

TEST_CASE("each class needs one anchor, and those of other classes are passed over") {
  DetectorInput input = three_classes({0, -3.2F, -3}, {6.4F, 3.2F, 1});
  input.classes = {"cyclist"};
  CHECK(build_detector(test::tiny_anchors(), input)->state().at("dense_head.conv_box.bias").count() == 14);
  input.classes = {"Car", "Bus"};
  test::check_error([&] { build_detector(test::tiny_anchors(), input); },
                    {"model.head.anchors", "'Bus'", "size:"});
  test::check_error([] { small_second({"model.head.anchors={Car: {}, car: {}}"}); },
                    {"'car' was already given"});
  test::check_error([] { small_second({"model.head.anchors.Car.match=[0.6, 0.4]"}); },
                    {"model.head.anchors.Car.match", "the larger"});
  test::check_error([] { small_second({"model.type=anchors"}); }, {"model.type", "'anchor'"});
}

}  // namespace
}  // namespace lode
