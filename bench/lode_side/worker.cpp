#include "lode_side/worker.h"

#include <lode/engine/ops.h>
#include <lode/sparse/sparse_tensor.h>

#include "engine/check.h"

namespace lode {
namespace {

/// The length of the schedule, on both sides.
constexpr std::int64_t kScheduleSteps = 1000;

Batch batch_of(const Pipeline& pipeline, const PointCloud& scan) {
  return pipeline.make_batch(std::vector<Sample>{{.points = scan}}, RandomKey(0));
}

}  // namespace

Worker::Worker(std::filesystem::path model_file, std::vector<std::string> overrides)
    : model_file_(std::move(model_file)), overrides_(std::move(overrides)) {}

LoadedModel Worker::load() const {
  return load_model(model_file_, Device(), overrides_);
}

Pipeline& Worker::inference() {
  if (!inferring_) {
    inferring_ = load();
    inferring_->pipeline.detector().set_training(false);
  }
  return inferring_->pipeline;
}

double Worker::backbone(const PointCloud& scan) {
  return backbone_timer_.seconds(inference().detector(), batch_of(inference(), scan));
}

double Worker::detect(const PointCloud& scan) {
  Pipeline& pipeline = inference();
  const Clock::time_point start = Clock::now();
  pipeline.detect(scan, "the scan");
  return seconds_since(start);
}

Worker::Step Worker::step(const std::vector<Sample>& samples) {
  if (!trainer_) {
    training_ = load();
    trainer_.emplace(training_->pipeline, method_, read_train_settings(training_->recipe.root()),
                     Stage{.steps = kScheduleSteps});
  }
  const Clock::time_point start = Clock::now();
  const double loss = trainer_->step(samples).loss;
  return {seconds_since(start), loss};
}

NamedTensors Worker::outputs(const PointCloud& scan) {
  const NoGradScope no_gradients;
  NamedTensors results;
  Batch batch = batch_of(inference(), scan);
  batch.backbone_hook = [&](SparseTensor& output) {
    results["sites"] = output.sites.coordinates();
    results["features"] = output.features;
  };
  results["logits"] = inference().detector().forward(batch).heatmap_logits;

  const std::vector<Detection> found = inference().detect(scan, "the scan");
  std::vector<float> rows;
  for (const auto& [box, label, score, velocity] : found) {
    rows.insert(rows.end(), {box.x, box.y, box.z, box.length, box.width, box.height, box.yaw,
                             static_cast<float>(label), score});
  }
  results["boxes"] = Tensor::from(rows, {std::ssize(found), 9});
  return results;
}

NamedTensors Worker::gradients(const std::vector<Sample>& samples) const {
  const LoadedModel model = load();
  Detector& detector = model.pipeline.detector();
  detector.set_training(true);
  Tensor loss = Tensor::zeros({1});
  for (const LossTerm& term : Method().loss(
           detector, {samples, model.pipeline.make_batch(samples, RandomKey(0)), 0, kScheduleSteps}))
    loss = loss + term.value;
  backward(loss);
  NamedTensors results = {{"loss", loss.detach()}};
  for (const auto& [name, parameter] : detector.parameters()) results["gradients." + name] = parameter.grad();
  return results;
}

}  // namespace lode
