// A short run through every fast path must give a stored digest. If a change is meant to alter the bits, put
// the new digests here, and train the shipped models again.

#include <doctest/doctest.h>

#include "data/simulator.h"
#include "detection/trainer.h"
#include "engine/check.h"
#include "engine/cpu_targets.h"
#include "engine/digest.h"
#include "support/devices.h"
#include "support/paths.h"

namespace lode {
namespace {

/// Of the weights after two steps, and of the boxes that they then find.
std::string digest_of_short_run() {
  Recipe recipe =
      Recipe::compose({.model = test::source_folder() / "tests/detection/training/fast_paths.yaml"});
  Pipeline pipeline(recipe.root(), {});
  pipeline.detector().initialize(RandomKey(0));
  static const PointCloud scan = simulate_scan(0);
  const std::vector<Sample> samples = {
      {.name = "simulated", .points = scan, .boxes = {{.box = {7, 0, -1, 4, 2, 1.5, 0.3F}}}}};
  Method method;
  Trainer trainer(pipeline, method, read_train_settings(recipe.root()), {.steps = 2});
  trainer.step(samples);
  trainer.step(samples);

  std::uint64_t value = 0;
  for (const auto& [name, tensor] : pipeline.detector().state())
    value = digest(bytes_of(tensor.to_vector<float>()), value);
  const std::vector<Detection> found = pipeline.detect(scan, "the scan");
  REQUIRE_FALSE(found.empty());
  for (const auto& [box, label, score, velocity] : found) {
    const std::vector<float> numbers = {box.x,     box.y,      box.z,   box.length,
                                        box.width, box.height, box.yaw, score};
    value = digest(bytes_of(numbers), value);
  }
  return fmt::format("{:016x}", value);
}

TEST_CASE("a short run gives its stored digest on every instruction set, and with any number of threads") {
  const std::string stored = "ce23f38b6aef73e8";
  for (const std::string& name : cpu_targets()) {
    const CpuTargetScope target(name);
    const test::ThreadCountScope threads(1);
    CHECK_MESSAGE(digest_of_short_run() == stored, name);
  }
  for (const int count : {2, 3}) {
    const test::ThreadCountScope threads(count);
    CHECK_MESSAGE(digest_of_short_run() == stored, count, " threads");
  }
}

}  // namespace
}  // namespace lode
