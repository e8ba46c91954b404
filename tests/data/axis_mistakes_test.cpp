#include <doctest/doctest.h>

#include <functional>

#include "data/dataset_check.h"
#include "data/simulator.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

constexpr float kHalfTurn = 3.14159265F;

const MemoryDataset& streets() {
  static const MemoryDataset frames = [] {
    const TemporaryFolder folder;
    write_simulated_dataset(folder / "data", {.train_frames = 4, .val_frames = 0, .max_distance = 30});
    const std::unique_ptr<Dataset> dataset = open_dataset(folder / "data", "train");
    MemoryDataset copy;
    for (std::int64_t frame = 0; frame < dataset->size(); ++frame)
      copy.frames.push_back({dataset->points(frame), dataset->objects(frame)});
    return copy;
  }();
  return frames;
}

MemoryDataset with_labels(const std::function<void(Box&)>& change) {
  MemoryDataset dataset = streets();
  for (MemoryDataset::Frame& frame : dataset.frames) {
    for (LabelledObject& object : frame.objects) change(object.box);
  }
  return dataset;
}

MemoryDataset with_y_up_in_scans(MemoryDataset dataset) {
  for (MemoryDataset::Frame& frame : dataset.frames) {
    for (std::int64_t row = 0; row < frame.points.size(); ++row) {
      float* const point = frame.points.row(row);
      point[2] = -std::exchange(point[1], point[2]);
    }
  }
  return dataset;
}

void check_one_diagnosis(const Dataset& dataset, std::initializer_list<std::string_view> parts) {
  const DatasetCheck check = check_dataset(dataset);
  CHECK(check.errors.size() == 1);
  CHECK(check.warnings.empty());
  CHECK(check.doubts.empty());
  check_error([&] { require_sound_dataset(dataset); }, parts);
}

TEST_CASE("labels that are mirrored or turned against their scans get one diagnosis, which stops a run") {
  check_one_diagnosis(with_labels([](Box& box) {
                        box.y = -box.y;
                        box.yaw = -box.yaw;
                      }),
                      {"frame0", "mirrored in y", "x, -y and -yaw"});
  check_one_diagnosis(with_labels([](Box& box) {
                        std::swap(box.x, box.y);
                        box.yaw = kHalfTurn / 2 - box.yaw;
                      }),
                      {"x and y swapped: "});
  check_one_diagnosis(with_labels([](Box& box) {
                        box.x = -std::exchange(box.y, box.x);
                        box.yaw += kHalfTurn / 2;
                      }),
                      {"a quarter to the left", "y, -x and yaw - pi/2"});
}

TEST_CASE("y up gets one diagnosis, whether the labels have it, the scans or both") {
  const MemoryDataset labels = with_labels([](Box& box) { box.z = -std::exchange(box.y, box.z); });
  check_one_diagnosis(labels, {"the labels spread", "y is their vertical", "x, -z, y"});
  check_one_diagnosis(with_y_up_in_scans(streets()), {"the scans spread", "y is their vertical"});
  check_one_diagnosis(with_y_up_in_scans(labels), {"the scans and labels", "y is their vertical"});
}

TEST_CASE("sound labels, and those that no change of axes would mend, get no such diagnosis") {
  CHECK(check_dataset(streets()).errors.empty());
  const DatasetCheck raised = check_dataset(with_labels([](Box& box) { box.z += 20; }));
  CHECK(raised.errors.empty());
  CHECK_FALSE(raised.doubts.empty());
}

}  // namespace
}  // namespace lode::test
