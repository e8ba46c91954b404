// What PointRCNN, Part-A2, PV-RCNN++ and TransFusion-L must all do. Their layers are compared with PyTorch's
// in apps/import_test.cpp.

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <cmath>
#include <map>

#include "data/simulator.h"
#include "detection/detector/detectors.h"
#include "detection/detector/overfit.h"
#include "detection/pipeline.h"
#include "support/devices.h"
#include "support/errors.h"

namespace lode::test {
namespace {

std::string tiny(const std::string& name) {
  return source_folder() / "tests/detection/detector" / (name + ".yaml");
}

const std::vector<Lesson>& lessons() {
  static const std::vector<Lesson> all = {
      {.model = tiny("tiny_pointrcnn"), .steps = 200},
      {.model = tiny("tiny_part_a2")},
      {.model = tiny("tiny_pv_rcnn_plus")},
      {.model = tiny("tiny_transfusion"), .steps = 200},
      {.model = tiny("tiny_transfusion"), .overrides = {"model.head.window=3"}, .steps = 200}};
  return all;
}

TEST_CASE("PointRCNN, Part-A2 and TransFusion-L have the published numbers of parameters") {
  const auto parameters = [](const std::string& model) {
    return Pipeline(Recipe::compose({.model = model}).root(), {}).detector().parameter_count();
  };
  CHECK(parameters("pointrcnn") == 4038819);
  CHECK(parameters("part-a2") == 63814772);
  CHECK(parameters("transfusion-l") == 8306030);
}

TEST_CASE("the further detectors learn two frames by heart, with the same bits on any number of threads") {
  for (const Lesson& lesson : lessons()) {
    INFO(lesson.model, " with ", lesson.overrides.size(), " overrides");
#ifndef __SANITIZE_ADDRESS__  // There it takes minutes, and runs no code that the few steps below do not.
    check_learns_by_heart(lesson);
#endif
    check_same_bits(lesson);
  }
}

/// The terms of one step, after which each parameter has its gradient.
std::map<std::string, double> train_once(Detector& detector, const Batch& batch) {
  const Outputs outputs = detector.forward(batch);
  std::map<std::string, double> terms;
  Tensor total;
  for (const LossTerm& term : detector.loss(outputs, detector.assign(outputs, batch.boxes))) {
    terms[term.name] = term.value.item();
    total = total.defined() ? total + term.value : term.value;
  }
  backward(total);
  return terms;
}

TEST_CASE("the further detectors train on empty and nearly empty frames, alike on every device") {
  const PointCloud scan = simulate_scan(1);
  for (const Lesson& lesson : lessons()) {
    CAPTURE(lesson.model);
    std::map<std::string, double> on_cpu;
    for (const Device device : available_devices()) {
      const auto detector =
          build_detector(lesson.model, three_classes({3.2F, -3.2F, -3}, {9.6F, 3.2F, 1}), lesson.overrides);
      detector->initialize(RandomKey(0));
      detector->to(device);
      const Tensor nothing = Tensor::zeros({0, 4}, DType::float32, device);
      train_once(*detector, {.clouds = {nothing}, .boxes = {{}}});
      const Batch mixed = {.clouds = {nothing, Tensor::from(scan.values, {scan.size(), 4}, device),
                                      Tensor::from(std::vector<float>{5, 0, -1, 0.5F}, {1, 4}, device)},
                           .boxes = {{}, {{{7, 0, -1.3F, 4, 2, 1.5F, 0.3F}, 0}}, {}}};
      const std::map<std::string, double> terms = train_once(*detector, mixed);
      for (const auto& [name, value] : terms) CHECK(std::isfinite(value));
      // The CPU comes first. With it alone there is nothing to compare.
      for (const auto& [name, value] : on_cpu) CHECK(terms.at(name) == doctest::Approx(value).epsilon(0.02));
      if (device == Device()) on_cpu = terms;
      for (const auto& parameter : detector->parameters()) {
        CAPTURE(parameter.first);
        REQUIRE(parameter.second.grad().defined());
        CHECK(std::isfinite(sum(parameter.second.grad()).item()));
      }

      detector->set_training(false);
      const PerFrame<Prediction> found = detector->decode(detector->forward(mixed), {.min_score = 0});
      CHECK(found[0].empty());
      CHECK(!found[1].empty());
    }
  }
}

TEST_CASE("parts that do not fit together, and mistakes in their settings, are named") {
  const auto check = [](const std::string& model, const std::string& setting, const std::string& problem) {
    check_error([&] { build_detector(model, three_classes({0, -6.4F, -3}, {12.8F, 6.4F, 1}), {setting}); },
                {problem});
  };
  check("pointrcnn-lite", "model.type=centerpoint", "needs a backbone that makes a bird's-eye map");
  check("centerpoint-lite", "model.type=points", "needs the backbone `points`");
  check("voxel-rcnn-lite", "model.second_stage.type=pointrcnn", "needs the backbone `points`");
  check("voxel-rcnn-lite", "model.second_stage.type=part-a2", "model.decoder");
  check("voxel-rcnn-lite", "model.decoder.finest=1", "part-a2");
  check("pointrcnn-lite", "model.head.sizes={Car: [4, 2, 1.5]}", "none for the class 'Pedestrian'");
  check("pointrcnn-lite", "model.loss.overlap=1", "no `overlap`");
  check("pointrcnn-lite", "model.proposals.near_points=4", "bird's-eye map");
  check("pointrcnn-lite", "model.points.levels.1.scales=[]", "model.points.levels.1.scales");
  check("pv-rcnn++-lite", "model.second_stage.pooling.folded=5", "must divide the 32");
  check("pv-rcnn++-lite", "model.second_stage.pooling.sides=[2, 2]", "one for each");
  check("pv-rcnn++-lite", "model.second_stage.keypoints.sources.1.level=0", "must rise");
  check("transfusion-l-lite", "model.head.heads=5", "must divide the width");
  check("transfusion-l-lite", "model.head.window=4", "odd");
}

}  // namespace
}  // namespace lode::test
