#include "detection/trainer.h"

#include "engine/backend.h"
#include "engine/check.h"

namespace lode {

Trainer::Trainer(const Pipeline& pipeline, Method& method, const TrainSettings& settings, const Stage& stage,
                 std::int64_t steps_before, ProcessGroup group)
    : pipeline_(pipeline),
      method_(method),
      settings_(settings),
      stage_(stage),
      group_(std::move(group)),
      learner_(pipeline.detector(), settings, stage, steps_before, group_) {}

std::span<const Sample> Trainer::micro_batch(std::span<const Sample> samples, std::int64_t number) const {
  return samples.subspan(number / group_.size() * settings_.batch_size, settings_.batch_size);
}

StepResult Trainer::step(std::span<const Sample> samples) {
  const std::int64_t own_frames = settings_.frames_per_step() / group_.size();
  require(std::ssize(samples) == own_frames, "a step takes {} samples, but got {}", own_frames,
          samples.size());
  Detector& detector = pipeline_.detector();
  detector.set_training(true);
  const std::int64_t index = steps_taken();
  const RandomKey network = RandomKey(settings_.seed).fork("network");
  const RandomKey key =
      (stage_.number == 0 ? network : network.fork("stage").fork(stage_.number)).fork(index);

  std::vector<Batch> batches;
  for (std::int64_t number = group_.rank(); number < settings_.micro_batches; number += group_.size())
    batches.push_back(pipeline_.make_batch(micro_batch(samples, number), key.fork(number)));
  if (backend(pipeline_.device()).is_asynchronous()) detector.prepare(batches);

  const auto loss = [&](std::int64_t number) {
    return method_.loss(detector, {micro_batch(samples, number), std::move(batches[number / group_.size()]),
                                   index, stage_.steps});
  };
  // Whichever process had them.
  const auto frame_names = [&](std::int64_t number) {
    std::vector<std::string> names;
    for (const Sample& sample : micro_batch(samples, number))
      names.push_back(group_.from(static_cast<int>(number % group_.size()), sample.name));
    return names;
  };
  StepResult result = learner_.step({loss, frame_names});
  method_.after_step(index);
  return result;
}

NamedTensors Trainer::state() const {
  NamedTensors tensors = learner_.state();
  tensors.merge(with_prefix("method.", method_.state()));
  return tensors;
}

void Trainer::load_state(const NamedTensors& tensors, std::string_view origin) {
  learner_.load_state(tensors, origin);
  method_.load_state(without_prefix("method.", tensors), origin);
}

}  // namespace lode
