#include <lode/data/dataset.h>
#include <lode/engine/log.h>

#include "cuda/emulated.h"
#include "data/simulator.h"
#include "driver/detector_trial.h"
#include "support/paths.h"

namespace lode::selftest {
namespace {

using test::kGpu;

void check_against_cpu(const Sample& frame, int steps) {
  const auto in_order = [&](emulator::Order order) {
    const emulator::SettingsScope scope({.order = order});
    return run_detector_trial(kGpu, frame, steps, [](const std::function<void()>& step) {
      const emulator::Counters calls = test::count_calls(step);
      CHECK(calls.launches > 0);
      CHECK(calls.dnn_calls > 0);
      CHECK(calls.blas_calls > 0);
      CHECK(calls.synchronizations <= 10);
      CHECK(calls.bytes_to_host <= 64);  // Numbers of sites, loss terms and the gradient's norm: no features.
    });
  };
  const DetectorTrial expected = run_detector_trial({}, frame, steps);
  const DetectorTrial actual = in_order(emulator::Order::shuffled);
  CHECK(expected.losses.back() < expected.losses.front());
  CHECK(actual.boxes.size() == expected.boxes.size());
  const TrialDifference found = difference(actual, expected);
  CHECK(found.losses <= kTrialTolerance.losses);
  CHECK(found.gradients <= kTrialTolerance.gradients);
  CHECK(found.heatmap <= kTrialTolerance.heatmap);
  CHECK(found.boxes <= kTrialTolerance.boxes);
  CHECK(in_order(emulator::Order::falling).has_same_bits(actual));
}

REAL_DATA_TEST_CASE("CenterPoint trains and detects on a real scan as on the CPU, in any order of threads",
                    "kitti") {
  const std::unique_ptr<Dataset> dataset = open_dataset(test::real_data("kitti"), "train");
  Sample frame;
  for (std::int64_t index = 0; frame.boxes.size() < 2; ++index) {
    frame = {.name = dataset->name(index), .points = dataset->points(index)};
    for (const LabelledObject& object : dataset->objects(index)) {
      const Box& box = object.box;
      if (object.class_name == "Car" && box.x > 7 && box.x < 19 && std::abs(box.y) < 6)
        frame.boxes.push_back({box, 0});
    }
  }
  check_against_cpu(frame, 3);
}

TEST_CASE("CenterPoint trains and detects on a simulated scan as on the CPU, in any order of threads") {
  check_against_cpu(
      {.name = "simulated", .points = simulate_scan(1), .boxes = {{{10, 1, -1, 4, 2, 1.5F, 1}, 0}}}, 2);
}

TEST_CASE("a frame with no point in range trains on a GPU without an empty launch") {
  PointCloud points = simulate_scan(1);
  points.values.assign(points.width(), 500);
  const Sample frame = {.name = "far away", .points = points};
  const WarningScope quiet([](std::string_view) {});
  CHECK(difference(run_detector_trial(kGpu, frame, 1), run_detector_trial({}, frame, 1)).losses <=
        kTrialTolerance.losses);
}

}  // namespace
}  // namespace lode::selftest
