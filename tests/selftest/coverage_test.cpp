#include <doctest/doctest.h>
#include <lode/engine/ops.h>
#include <lode/nn/optimizers.h>

#include <set>
#include <string>

#include "data/depth.h"
#include "data/simulator.h"
#include "data/virtual_points.h"
#include "detection/detector/detectors.h"
#include "driver/checks.h"
#include "engine/profile.h"
#include "support/devices.h"

namespace lode::selftest {
namespace {

constexpr Calibration kCamera = {
    {{0, -1, 0, 0, 0, 0, -1, 0, 1, 0, 0, 0}}, {{50, 0, 20, 0, 0, 50, 5, 0, 0, 0, 1, 0}}, 40, 30};

template <class Work>
std::set<std::string> profiled_names(const Work& work) {
  start_profile();
  work();
  std::set<std::string> names;
  for (const ProfileEntry& entry : stop_profile()) names.insert(entry.name);
  return names;
}

void step_and_detect(Detector& detector, const PointCloud& scan) {
  const Batch batch = {.clouds = {Tensor::from(scan.values, {scan.size(), scan.width()})},
                       .cameras = {image_map(kCamera)},
                       .boxes = {{{.box = {7, 0, -1, 4, 2, 1.5, 0}}}}};
  const Outputs outputs = detector.forward(batch);
  const Targets targets = detector.assign(outputs, batch.boxes);
  Tensor loss = Tensor::zeros({});
  for (const LossTerm& term : detector.loss(outputs, targets)) loss = loss + term.value;
  backward(loss);
  clip_gradient_norm(detector.parameters(), 1);
  AdamW(detector.parameters()).step({});
  detector.decode(outputs, {});
}

TEST_CASE("every operation that a built-in model uses to train or detect has a case, which runs it") {
  const test::ThreadCountScope threads(1);
  // These two are stages of the sparse convolutions, which the profiler times apart.
  std::set<std::string> described{"kernel_map", "output_sites"};
  const std::set<std::string> exercised = profiled_names([&] {
    for (const Case& description : all_cases()) {
      described.insert(description.operation);
      run(description, {});
    }
  });

  const PointCloud scan = with_virtual_points(simulate_scan(0), kCamera, {}, {});
  for (const std::string& model : built_in_recipes("models")) {
    // A few RoIs run the same operations as hundreds.
    std::vector<std::string> overrides;
    if (Recipe::compose({.model = model}).root().section("model").has("second_stage"))
      overrides.emplace_back("model.second_stage.sampling.count=4");
    if (model.starts_with("pv-rcnn")) overrides.emplace_back("model.second_stage.keypoints.count=64");
    // These sizes would make a step take seconds.
    if (model == "part-a2") overrides.emplace_back("model.second_stage.pooling.grid=[3, 3, 3]");
    if (model == "pointrcnn")
      overrides.insert(overrides.end(), {"model.points.count=64", "model.points.levels.0.count=32",
                                         "model.points.levels.1.count=16", "model.points.levels.2.count=8",
                                         "model.points.levels.3.count=4"});
    // Their parts are those of other models, and their voxels fit only nuScenes' range.
    if (model.ends_with("-virconv")) continue;
    Recipe recipe = Recipe::compose({.dataset = "kitti", .model = model, .overrides = overrides});
    const auto range = recipe.root().section("data").get_array<float, 6>("range");
    DetectorInput input = test::three_classes({3.2F, -3.2F, range[2]}, {9.6F, 3.2F, range[5]});
    input.fields = scan.fields;
    const auto detector = make_detector(recipe.root(), input);
    detector->initialize(RandomKey(0));
    const std::set<std::string> used = profiled_names([&] { step_and_detect(*detector, scan); });
    CHECK(used.contains("batch_norm backward"));
    for (const std::string& name : used) {
      INFO(model, " uses ", name);
      CHECK(described.contains(name.substr(0, name.find(" backward"))));
      CHECK(exercised.contains(name));
    }
  }
}

}  // namespace
}  // namespace lode::selftest
