#include "detection/learner.h"

#include <lode/engine/autograd.h>
#include <lode/engine/elementwise.h>
#include <lode/engine/views.h>

#include <cmath>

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

Learner::Learner(Module& network, const TrainSettings& settings, const Stage& stage,
                 std::int64_t steps_before, ProcessGroup group)
    : network_(network),
      settings_(settings),
      steps_before_(steps_before),
      group_(std::move(group)),
      parameters_(network.parameters()),
      optimizer_(make_optimizer(parameters_, settings)),
      average_(network, average_over(stage.steps, settings.average_horizon, settings.average_warm_up)) {
  settings_.schedule.total_steps = stage.steps;
  settings_.schedule.peak_rate *= stage.rate;
}

StepResult Learner::step(const StepWork& work) {
  network_.set_training(true);
  const std::int64_t index = steps_taken();
  // Every value stays on the device until the end, so that the host waits for it only once.
  std::vector<Tensor> values;
  std::vector<LossTerm> named;
  run_micro_batches(network_, settings_.micro_batches, group_, [&](std::int64_t number) {
    Tensor total;
    std::vector<Tensor> own;
    const std::vector<LossTerm> terms = work.loss(number);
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
  StepResult result = summarise(work, named, concatenate(values, 0).to_vector<float>());

  const StepSettings rates = settings_.schedule.at(index);
  result.learning_rate = rates.learning_rate;
  optimizer_->step(rates);
  average_.update(index);
  return result;
}

// `values` holds the terms of each micro-batch in turn, and then the gradient's norm.
StepResult Learner::summarise(const StepWork& work, const std::vector<LossTerm>& terms,
                              const std::vector<float>& values) const {
  require(values.size() == terms.size() * settings_.micro_batches + 1,
          "the method gave different loss terms for the micro-batches of one step");
  StepResult result = {.step = steps_before_ + steps_taken() + 1, .gradient_norm = values.back()};
  for (std::size_t term = 0; term < terms.size(); ++term) {
    double sum = 0;
    for (std::int64_t part = 0; part < settings_.micro_batches; ++part) {
      const float value = values[part * terms.size() + term];
      if (!std::isfinite(value))
        stop_for(value, "the loss term '" + terms[term].name + "'", work, part, part + 1);
      sum += value;
    }
    const double mean = sum / static_cast<double>(settings_.micro_batches);
    (terms[term].is_loss ? result.terms : result.logged).emplace_back(terms[term].name, mean);
    if (terms[term].is_loss) result.loss += mean;
  }
  if (!std::isfinite(values.back()))
    stop_for(values.back(), "the gradient", work, 0, settings_.micro_batches);
  return result;
}

// All processes have the same values, so all of them come here.
void Learner::stop_for(float value, std::string_view what, const StepWork& work, std::int64_t first,
                       std::int64_t end) const {
  std::vector<std::string> names;
  for (std::int64_t number = first; number < end; ++number)
    std::ranges::move(work.frame_names(number), std::back_inserter(names));
  fail(
      "training stopped at step {}: {} is {} on the frames {}. Look at those frames, or lower "
      "train.learning_rate",
      steps_before_ + steps_taken() + 1, what, std::isnan(value) ? "NaN" : "infinite", join(names));
}

NamedTensors Learner::state() const {
  NamedTensors tensors = with_prefix("detector.", network_.state());
  tensors.merge(with_prefix("optimizer.", optimizer_->state()));
  tensors.merge(with_prefix("average.", average_.state()));
  return tensors;
}

void Learner::load_state(const NamedTensors& tensors, std::string_view origin) {
  network_.load_state(without_prefix("detector.", tensors), origin);
  optimizer_->load_state(without_prefix("optimizer.", tensors), origin);
  average_.load_state(without_prefix("average.", tensors), origin);
}

}  // namespace lode
