#include "driver/detector_trial.h"

#include <lode/engine/autograd.h>
#include <lode/engine/elementwise.h>
#include <lode/engine/math.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "detection/trainer.h"
#include "driver/precision_scope.h"

namespace lode::selftest {
namespace {

// Plain SGD, since Adam would blow a rounding error in a gradient near zero up to a whole step.
Recipe small_centerpoint() {
  return Recipe::compose(
      {.model = "centerpoint",
       .overrides = {"data.range=[6.4, -6.4, -3, 19.2, 6.4, 1]", "model.norm_momentum=1",
                     "model.voxels.size=[0.2, 0.2, 0.1]", "model.voxels.max_in_training=800",
                     "model.voxels.max_in_inference=800", "model.sparse.widths=[16, 32, 48, 72]",
                     "model.sparse.depths=[1, 1, 1, 1]", "model.sparse.out_width=16", "model.bev.widths=[16]",
                     "model.bev.depths=[1]", "model.bev.out_widths=[16]", "model.head.width=16",
                     "decode.min_score=0.001", "decode.max_boxes=64", "train.batch_size=1",
                     "train.micro_batches=1", "train.optimizer=sgd"}});
}

std::vector<std::vector<float>> first_gradients(const Pipeline& pipeline, std::span<const Sample> frames) {
  Detector& detector = pipeline.detector();
  detector.set_training(true);
  Tensor total;
  {
    const PrecisionScope forward(Precision::float32);
    for (const LossTerm& term :
         Method().loss(detector, {frames, pipeline.make_batch(frames, RandomKey(0)), 0, 1}))
      total = total.defined() ? total + term.value : term.value;
  }
  backward(total);
  std::vector<std::vector<float>> gradients;
  for (const auto& [name, parameter] : detector.parameters()) {
    gradients.push_back(parameter.grad().to_vector<float>());
    parameter.set_grad({});
  }
  return gradients;
}

std::vector<float> inferred_heatmap(const Pipeline& pipeline, std::span<const Sample> frames) {
  const NoGradScope inference;
  pipeline.detector().set_training(false);
  return pipeline.detector()
      .forward(pipeline.make_batch(frames, RandomKey(0)))
      .heatmap_logits.to_vector<float>();
}

/// The squared length of values - others, or of values - `origin` if there are no others.
double squared_distance(const std::vector<float>& values, const std::vector<float>& others,
                        double origin = 0) {
  double total = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double apart = values[i] - (others.empty() ? origin : others.at(i));
    total += apart * apart;
  }
  return total;
}

template <class T>
bool same_bytes(const std::vector<T>& a, const std::vector<T>& b) {
  return std::ranges::equal(std::as_bytes(std::span(a)), std::as_bytes(std::span(b)));
}

/// A NaN counts as infinite.
double worse(double error, double other) {
  return std::isnan(other) ? HUGE_VAL : std::max(error, std::abs(other));
}

double distance(const Detection& a, const Detection& b) {
  double error = a.label == b.label ? 0 : HUGE_VAL;
  for (const float part :
       {a.box.x - b.box.x, a.box.y - b.box.y, a.box.z - b.box.z, a.box.length - b.box.length,
        a.box.width - b.box.width, a.box.height - b.box.height, math::wrap_angle(a.box.yaw - b.box.yaw),
        a.score - b.score})
    error = worse(error, part);
  return error;
}

}  // namespace

bool DetectorTrial::has_same_bits(const DetectorTrial& other) const {
  return std::ranges::equal(gradients, other.gradients, same_bytes<float>) &&
         same_bytes(heatmap, other.heatmap) && same_bytes(losses, other.losses) &&
         same_bytes(boxes, other.boxes);
}

DetectorTrial run_detector_trial(Device device, const Sample& frame, int steps, const StepWatcher& watch) {
  Recipe recipe = small_centerpoint();
  Pipeline pipeline(recipe.root(), device);
  const TrainSettings settings = read_train_settings(recipe.root());
  pipeline.detector().initialize(RandomKey(0));
  const std::span<const Sample> frames(&frame, 1);

  DetectorTrial trial = {.gradients = first_gradients(pipeline, frames),
                         .heatmap = inferred_heatmap(pipeline, frames)};
  Method method;
  Trainer trainer(pipeline, method, settings, {.steps = steps});
  const auto step = [&] { trial.losses.push_back(trainer.step(frames).loss); };
  for (int taken = 0; taken < steps; ++taken) watch ? watch(step) : step();
  trial.boxes = pipeline.detect(frame.points, frame.name);
  return trial;
}

TrialDifference difference(const DetectorTrial& actual, const DetectorTrial& expected) {
  constexpr std::size_t kBestBoxes = 10;
  TrialDifference result = {expected.losses.empty() ? HUGE_VAL : 0, 0, 0,
                            expected.boxes.empty() ? HUGE_VAL : 0};
  for (std::size_t step = 0; step < expected.losses.size(); ++step)
    result.losses = worse(result.losses, actual.losses.at(step) / expected.losses[step] - 1);

  // A gradient that is zero but for rounding counts as a ten-thousandth of the whole.
  double whole = 0;
  for (const std::vector<float>& gradient : expected.gradients) whole += squared_distance(gradient, {});
  for (std::size_t parameter = 0; parameter < expected.gradients.size(); ++parameter) {
    const std::vector<float>& right = expected.gradients[parameter];
    result.gradients =
        worse(result.gradients, std::sqrt(squared_distance(right, actual.gradients.at(parameter)) /
                                          (squared_distance(right, {}) + 1e-8 * whole)));
  }

  const std::vector<float>& logits = expected.heatmap;
  const double mean = std::accumulate(logits.begin(), logits.end(), 0.0) / static_cast<double>(logits.size());
  result.heatmap =
      worse(0, std::sqrt(squared_distance(logits, actual.heatmap) / squared_distance(logits, {}, mean)));

  for (std::size_t rank = 0; rank < std::min(kBestBoxes, expected.boxes.size()); ++rank) {
    double nearest = HUGE_VAL;
    for (const Detection& found : actual.boxes)
      nearest = std::min(nearest, distance(found, expected.boxes[rank]));
    result.boxes = worse(result.boxes, nearest);
  }
  return result;
}

}  // namespace lode::selftest
