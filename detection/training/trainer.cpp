#include "detection/trainer.h"

#include <lode/engine/autograd.h>
#include <lode/engine/elementwise.h>
#include <lode/engine/views.h>

#include <cmath>

#include "engine/backend.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "nn/micro_batches.h"

namespace lode {
namespace {

std::unique_ptr<Optimizer> make_optimizer(const NamedTensors& parameters, const TrainSettings& settings) {
  if (settings.optimizer == OptimizerKind::adamw) return std::make_unique<AdamW>(parameters, settings.adamw);
  if (settings.optimizer == OptimizerKind::muon_all)
    return std::make_unique<Muon>(parameters, settings.adamw, Muon::Reach::all_layers);
  if (settings.optimizer == OptimizerKind::muon) return std::make_unique<Muon>(parameters, settings.adamw);
  return std::make_unique<Sgd>(parameters, SgdOptions{settings.adamw.weight_decay});
}

/// Registered parts give some of them, and each is a key of the logs.
void require_sound_terms(const std::vector<LossTerm>& terms) {
  require(std::ranges::any_of(terms, &LossTerm::is_loss), "the detector gave no loss term");
  for (const LossTerm& term : terms) {
    require(term.value.defined() && term.value.count() == 1, "the loss term '{}' must be one number",
            term.name);
    require(std::ranges::count(terms, term.name, &LossTerm::name) == 1,
            "two loss terms are called '{}'. Give yours another name", term.name);
  }
}

}  // namespace

AverageOptions average_over(std::int64_t steps, double horizon, double warm_up) {
  const auto total = static_cast<double>(steps);
  const double decay = 1 - 1 / std::max(1.0, horizon * total);
  return {.decay = decay,
          .first_decay = std::min(AverageOptions().first_decay, decay),
          .warm_up_steps = std::max<std::int64_t>(1, std::llround(warm_up * total))};
}

Trainer::Trainer(const Pipeline& pipeline, Method& method, const TrainSettings& settings, const Stage& stage,
                 std::int64_t steps_before, ProcessGroup group)
    : pipeline_(pipeline),
      method_(method),
      settings_(settings),
      stage_(stage),
      steps_before_(steps_before),
      group_(std::move(group)),
      parameters_(pipeline.detector().parameters()),
      optimizer_(make_optimizer(parameters_, settings)),
      average_(pipeline.detector(),
               average_over(stage.steps, settings.average_horizon, settings.average_warm_up)) {
  settings_.schedule.total_steps = stage.steps;
  settings_.schedule.peak_rate *= stage.rate;
}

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

  // Every value stays on the device until the end, so that the host waits for it only once.
  std::vector<Tensor> values;
  std::vector<LossTerm> named;
  run_micro_batches(detector, settings_.micro_batches, group_, [&](std::int64_t number) {
    const std::span<const Sample> frames = micro_batch(samples, number);
    Tensor total;
    std::vector<Tensor> own;
    const std::vector<LossTerm> terms =
        method_.loss(detector, {frames, std::move(batches[number / group_.size()]), index, stage_.steps});
    require_sound_terms(terms);
    for (const LossTerm& term : terms) {
      if (term.is_loss) total = total.defined() ? total + term.value : term.value;
      own.push_back(reshape(term.value.detach(), {1}));
      if (values.empty()) named.push_back({.name = term.name, .is_loss = term.is_loss});
    }
    backward(total / settings_.micro_batches);
    values.push_back(group_.all_gather(concatenate(own, 0).to(DType::float32)));
  });
  values.push_back(
      reshape(clip_gradient_norm(parameters_, settings_.max_gradient_norm), {1}).to(DType::float32));
  StepResult result = summarise(samples, named, concatenate(values, 0).to_vector<float>());

  const StepSettings rates = settings_.schedule.at(index);
  result.learning_rate = rates.learning_rate;
  optimizer_->step(rates);
  average_.update(index);
  method_.after_step(index);
  return result;
}

// `values` holds the terms of each micro-batch in turn, and then the gradient's norm.
StepResult Trainer::summarise(std::span<const Sample> samples, const std::vector<LossTerm>& terms,
                              const std::vector<float>& values) const {
  require(values.size() == terms.size() * settings_.micro_batches + 1,
          "the method gave different loss terms for the micro-batches of one step");
  StepResult result = {.step = steps_before_ + steps_taken() + 1, .gradient_norm = values.back()};
  for (std::size_t term = 0; term < terms.size(); ++term) {
    double sum = 0;
    for (std::int64_t part = 0; part < settings_.micro_batches; ++part) {
      const float value = values[part * terms.size() + term];
      if (!std::isfinite(value))
        stop_for(value, "the loss term '" + terms[term].name + "'", samples, part, part + 1);
      sum += value;
    }
    const double mean = sum / static_cast<double>(settings_.micro_batches);
    (terms[term].is_loss ? result.terms : result.logged).emplace_back(terms[term].name, mean);
    if (terms[term].is_loss) result.loss += mean;
  }
  if (!std::isfinite(values.back()))
    stop_for(values.back(), "the gradient", samples, 0, settings_.micro_batches);
  return result;
}

// All processes have the same values, so all of them come here.
void Trainer::stop_for(float value, std::string_view what, std::span<const Sample> samples,
                       std::int64_t first, std::int64_t end) const {
  std::vector<std::string> names;
  for (std::int64_t number = first; number < end; ++number) {
    for (const Sample& sample : micro_batch(samples, number))
      names.push_back(group_.from(static_cast<int>(number % group_.size()), sample.name));
  }
  fail(
      "training stopped at step {}: {} is {} on the frames {}. Look at those frames, or lower "
      "train.learning_rate",
      steps_before_ + steps_taken() + 1, what, std::isnan(value) ? "NaN" : "infinite", join(names));
}

NamedTensors Trainer::state() const {
  NamedTensors tensors = with_prefix("detector.", pipeline_.detector().state());
  tensors.merge(with_prefix("optimizer.", optimizer_->state()));
  tensors.merge(with_prefix("average.", average_.state()));
  tensors.merge(with_prefix("method.", method_.state()));
  return tensors;
}

void Trainer::load_state(const NamedTensors& tensors, std::string_view origin) {
  pipeline_.detector().load_state(without_prefix("detector.", tensors), origin);
  optimizer_->load_state(without_prefix("optimizer.", tensors), origin);
  average_.load_state(without_prefix("average.", tensors), origin);
  method_.load_state(without_prefix("method.", tensors), origin);
}

}  // namespace lode
