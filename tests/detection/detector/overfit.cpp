#include "detection/detector/overfit.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "data/simulator.h"
#include "detection/trainer.h"
#include "engine/digest.h"
#include "support/devices.h"
#include "support/paths.h"

namespace lode::test {
namespace {

constexpr Box kRange = {12.8F, 0, -1, 19.2F, 12.8F, 4, 0};

std::string recipe_beside(const char* name) {
  return source_folder() / "tests/detection/detector" / name;
}

/// Leaves the objects that are well seen, and a little of the rest, so that a step is quick.
void thin_out(Sample& frame) {
  std::vector<Box> left_out;
  std::erase_if(frame.boxes, [&](const TargetBox& target) {
    std::int64_t points = 0;
    for (std::int64_t row = 0; row < frame.points.size(); ++row) {
      const float* const point = frame.points.row(row);
      points += contains(target.box, point[0], point[1], point[2]) ? 1 : 0;
    }
    if (points >= 60 && contains(kRange, target.box.x, target.box.y, target.box.z)) return false;
    left_out.push_back(target.box);
    return true;
  });
  std::int64_t count = 0;
  frame.points.keep_if([&](const float* point) {
    const auto holds = [&](const Box& box) { return contains(box, point[0], point[1], point[2]); };
    if (!holds(kRange) || std::ranges::any_of(left_out, holds)) return false;
    return ++count % (std::ranges::any_of(frame.boxes, holds, &TargetBox::box) ? 2 : 40) == 0;
  });
}

const std::vector<Sample>& frames() {
  static const std::vector<Sample> all = [] {
    const TemporaryFolder folder;
    write_simulated_dataset(folder.path(),
                            {.seed = 1, .train_frames = 2, .val_frames = 0, .max_distance = 20});
    const auto dataset = open_dataset(folder.path(), "train");
    std::vector<Sample> samples;
    for (std::int64_t frame = 0; frame < dataset->size(); ++frame) {
      samples.push_back(read_sample(*dataset, frame, {.names = {"Car", "Pedestrian", "Cyclist"}}));
      thin_out(samples.back());
    }
    return samples;
  }();
  return all;
}

/// With virtual points, if the pipeline wants those. The ones on the ground would only cost time.
std::vector<Sample> frames_for(const Pipeline& pipeline) {
  std::vector<Sample> samples = frames();
  for (Sample& sample : samples) {
    pipeline.apply_camera(sample.points, *sample.calibration);
    const std::int64_t measured = measured_points(sample.points).size();
    std::int64_t row = 0;
    sample.points.keep_if([&](const float* point) {
      const auto holds = [&](const Box& box) { return contains(box, point[0], point[1], point[2]); };
      return row++ < measured || std::ranges::any_of(sample.boxes, holds, &TargetBox::box);
    });
  }
  return samples;
}

Pipeline trained(const Lesson& lesson, std::int64_t steps) {
  std::vector<std::string> overrides = {"data.range=[3.2, -6.4, -3, 22.4, 6.4, 1]", "train.batch_size=2",
                                        "train.micro_batches=1"};
  overrides.insert(overrides.end(), lesson.overrides.begin(), lesson.overrides.end());
  Recipe recipe = Recipe::compose({.model = lesson.model, .overrides = overrides});
  Pipeline pipeline(recipe.root(), {});
  const TrainSettings settings = read_train_settings(recipe.root());
  recipe.require_opened_read();
  pipeline.detector().initialize(RandomKey(0));
  Method method;
  Trainer trainer(pipeline, method, settings, {.steps = steps});
  const std::vector<Sample> samples = frames_for(pipeline);
  for (std::int64_t step = 0; step < steps; ++step) trainer.step(samples);
  return pipeline;
}

}  // namespace

std::string tiny_centers() {
  return recipe_beside("tiny_centers.yaml");
}

std::string tiny_anchors() {
  return recipe_beside("tiny_anchors.yaml");
}

std::string tiny_pillars() {
  return recipe_beside("tiny_pillars.yaml");
}

void check_learns_by_heart(const Lesson& lesson) {
  const ThreadCountScope threads(1);
  Pipeline pipeline = trained(lesson, lesson.steps);
  for (const Sample& frame : frames_for(pipeline)) {
    std::vector<Detection> found = pipeline.detect(frame.points, frame.name, frame.calibration);
    std::erase_if(found, [&](const Detection& detection) { return detection.score < lesson.min_score; });
    REQUIRE(frame.boxes.size() >= 2);
    CHECK(found.size() == frame.boxes.size());
    REQUIRE(!found.empty());
    for (const TargetBox& truth : frame.boxes) {
      const Detection nearest = std::ranges::max(
          found, {}, [&](const Detection& detection) { return iou_3d(detection.box, truth.box); });
      INFO("frame ", frame.name, ", the object of class ", truth.label, " at ", truth.box.x, ", ",
           truth.box.y);
      CHECK(nearest.label == truth.label);
      CHECK(iou_3d(nearest.box, truth.box) >= lesson.min_overlap);
      CHECK(std::cos(nearest.box.yaw - truth.box.yaw) > 0.95F);
    }
  }
}

void check_same_bits(const Lesson& lesson) {
  Lesson showing_all = lesson;
  showing_all.overrides.emplace_back("decode.min_score=0");
  const auto outcome = [&](int thread_count) {
    const ThreadCountScope threads(thread_count);
    Pipeline pipeline = trained(showing_all, 3);
    const Sample frame = frames_for(pipeline).front();
    const std::vector<Detection> found = pipeline.detect(frame.points, frame.name, frame.calibration);
    REQUIRE(!found.empty());
    std::uint64_t all = digest(bytes_of(found));
    for (const auto& [name, tensor] : pipeline.detector().state())
      all = digest(bytes_of(tensor.to_vector<float>()), all);
    return all;
  };
  const std::uint64_t alone = outcome(1);
  CHECK(outcome(2) == alone);
  CHECK(outcome(3) == alone);
}

}  // namespace lode::test
