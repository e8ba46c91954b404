#include "lode_side/inputs.h"

#include <fmt/core.h>
#include <lode/engine/ops.h>
#include <lode/nn/safetensors.h>

#include "data/training_set.h"
#include "detection/model_file.h"
#include "detection/training.h"

namespace lode {
namespace {

constexpr std::int64_t kBoxColumns = 8;

TrainingPlan plan_for(const std::string& model) {
  const auto supervised = [](const Section&, const Pipeline&) { return std::make_unique<Method>(); };
  return {Recipe::compose({.model = model, .overrides = {"train.batch_size=2", "train.micro_batches=1"}}),
          supervised, Device()};
}

NamedTensors as_tensors(const std::vector<Sample>& samples) {
  NamedTensors tensors;
  for (std::size_t frame = 0; frame < samples.size(); ++frame) {
    const PointCloud& points = samples[frame].points;
    tensors[fmt::format("points.{}", frame)] = Tensor::from(points.values, {points.size(), points.width()});
    std::vector<float> rows;
    for (const TargetBox& target : samples[frame].boxes) {
      const Box& box = target.box;
      rows.insert(rows.end(), {box.x, box.y, box.z, box.length, box.width, box.height, box.yaw,
                               static_cast<float>(target.label)});
    }
    tensors[fmt::format("boxes.{}", frame)] =
        Tensor::from(rows, {std::ssize(samples[frame].boxes), kBoxColumns});
  }
  return tensors;
}

/// The running statistics after one batch, if all of them start at `start`.
NamedTensors statistics_from(double start, const TrainingPlan& plan, const std::vector<Sample>& samples) {
  Detector& detector = plan.pipeline.detector();
  NamedTensors statistics = detector.buffers();
  for (auto& [name, tensor] : statistics) tensor = Tensor::full(tensor.shape(), start);
  copy_by_name(statistics, detector.buffers(), "the first statistics");
  plan.method->loss(detector, {samples, plan.pipeline.make_batch(samples, RandomKey(0)), 0, 1});
  for (const auto& [name, tensor] : detector.buffers()) statistics[name] = tensor.clone();
  return statistics;
}

}  // namespace

void write_batches(const std::string& model, const std::filesystem::path& data, std::int64_t count,
                   const std::filesystem::path& folder) {
  const TrainingPlan plan = plan_for(model);
  const DataSettings& settings = plan.pipeline.data();
  const std::unique_ptr<Dataset> dataset = open_dataset(data, settings.train_split, settings.dataset);
  TrainingSetSettings augmented = settings.training_set;
  augmented.augment = plan.augment;
  const TrainingSet set(*dataset, augmented);
  Loader loader(set, {.steps = plan.train.steps(dataset->size()), .slots = plan.train.batch_size}, 0, 0);
  for (std::int64_t step = 0; step < count; ++step)
    write_safetensors(folder / fmt::format("batch-{}.safetensors", step), {as_tensors(loader.next())});
}

std::vector<Sample> read_batch(const std::filesystem::path& file) {
  const NamedTensors tensors = read_safetensors(file).tensors;
  std::vector<Sample> samples(tensors.size() / 2);
  for (std::size_t frame = 0; frame < samples.size(); ++frame) {
    Sample& sample = samples[frame];
    sample.label_status = LabelStatus::full;
    sample.points.values = tensors.at(fmt::format("points.{}", frame)).to_vector<float>();
    const std::vector<float> rows = tensors.at(fmt::format("boxes.{}", frame)).to_vector<float>();
    for (std::size_t first = 0; first < rows.size(); first += kBoxColumns) {
      const float* const row = &rows[first];
      sample.boxes.push_back(
          {{row[0], row[1], row[2], row[3], row[4], row[5], row[6]}, static_cast<int>(row[7])});
    }
  }
  return samples;
}

void write_calibrated_model(const std::string& model, const std::vector<Sample>& samples,
                            const std::filesystem::path& file) {
  const TrainingPlan plan = plan_for(model);
  const NoGradScope no_gradients;
  Detector& detector = plan.pipeline.detector();
  detector.initialize(RandomKey(plan.train.seed).fork("weights"));

  // A batch moves a statistic from s to (1 - m) s + m b. Two starts give each layer's momentum m, and so b.
  const NamedTensors from_zero = statistics_from(0, plan, samples);
  const NamedTensors from_one = statistics_from(1, plan, samples);
  NamedTensors weights = detector.state();
  for (const auto& [name, moved] : from_zero) weights[name] = moved / (1 - (from_one.at(name) - moved));
  write_model_file(file, {.weights = weights, .recipe = plan.recipe.yaml()});
}

}  // namespace lode
