#include "hooks/hooks.h"

#include <lode/engine/autograd.h>

#include <algorithm>
#include <iterator>

#include "data/registry.h"

namespace lode {
namespace {

Registry<std::function<MakeStepHook>>& step_hooks() {
  static Registry<std::function<MakeStepHook>> registry(
      "step hook", "register_step_hook", {{"coin", make_coin_hook}, {"shuffle", make_shuffle_hook}});
  return registry;
}

void require_sound_term(const LossTerm& term, const std::string& hook, Device device) {
  require(term.value.defined() && term.value.count() == 1 && term.value.dtype() == DType::float32 &&
              term.value.device() == device,
          "the term '{}' of the step hook {} must be one float32 number on {}, but it is {}", term.name, hook,
          device.name(),
          term.value.defined() ? fmt::format("{} {} on {}", name_of(term.value.dtype()),
                                             term.value.shape().text(), term.value.device().name())
                               : "undefined");
}

/// The detector's loss indexes by the targets, so a hook may change their values alone.
void require_same_form(const Targets& before, const Targets& after, const std::string& hook) {
  const auto expect = [&](const Tensor& was, const Tensor& is, const char* name) {
    require(!was.defined() || (is.defined() && is.shape() == was.shape() && is.dtype() == was.dtype() &&
                               is.device() == was.device()),
            "the step hook {} changed the shape, type or device of the targets' {}", hook, name);
  };
  expect(before.heatmap, after.heatmap, "heatmap");
  expect(before.heatmap_weights, after.heatmap_weights, "heatmap_weights");
  expect(before.cells, after.cells, "cells");
  expect(before.box_codes, after.box_codes, "box_codes");
  expect(before.weights, after.weights, "weights");
}

}  // namespace

void register_step_hook(const std::string& name, std::function<MakeStepHook> make) {
  for (const char* taken : {"name", "burn_in", "rounds", "teacher", "miner", "background", "stream"})
    require(!same_name(name, taken),
            "a step hook cannot be called '{}', since method.{} means something else", name, taken);
  require(make != nullptr, "the step hook '{}' needs a function that makes it", name);
  step_hooks().add(name, std::move(make));
}

StepHooks::StepHooks(const Section& method, const Pipeline& pipeline)
    : context_{pipeline.detector(), pipeline.data().input,
               [&pipeline](std::span<const Sample> samples, RandomKey key) {
                 return pipeline.make_batch(samples, key);
               },
               method.has("rounds")} {
  for (const auto& [name, make] : step_hooks().entries()) {
    if (!method.has(name)) continue;
    if (std::unique_ptr<StepHook> hook = make(method.section(name), context_))
      hooks_.emplace_back(name, std::move(hook));
  }
}

bool StepHooks::need_missing_labels() const {
  return std::ranges::any_of(hooks_, [](const auto& entry) { return entry.second->needs_missing_labels(); });
}

void StepHooks::start() {
  for (const auto& [name, hook] : hooks_) hook->start();
}

std::vector<LossTerm> StepHooks::loss(const Step& step, Batch batch) {
  const auto own_step = [&](const std::string& name) {
    Step own = step;
    own.key = step.key.fork("hook").fork(name);
    return own;
  };
  for (const auto& [name, hook] : hooks_) hook->before_forward(own_step(name), batch);
  const Outputs outputs = context_.detector.forward(batch);
  Targets targets = context_.detector.assign(outputs, batch.boxes);
  std::vector<LossTerm> added;
  for (const auto& [name, hook] : hooks_) {
    const Targets before = targets;
    for (LossTerm& term : hook->loss(own_step(name), outputs, targets)) {
      require_sound_term(term, name, batch.clouds.front().device());
      added.push_back(std::move(term));
    }
    require_same_form(before, targets, name);
  }
  std::vector<LossTerm> terms = context_.detector.loss(outputs, targets);
  std::ranges::move(added, std::back_inserter(terms));
  return terms;
}

std::vector<std::pair<std::string, double>> StepHooks::review(const Batch& batch,
                                                              const std::vector<TargetBox>& withheld) const {
  if (!need_missing_labels()) return {};
  const NoGradScope no_gradients;
  Detector& detector = context_.detector;
  detector.set_training(false);
  const Outputs outputs = detector.forward(batch);
  const Targets given = detector.assign(outputs, batch.boxes);
  const Targets missing = detector.assign(outputs, {withheld});
  std::vector<std::pair<std::string, double>> counts;
  for (const auto& [name, hook] : hooks_)
    std::ranges::move(hook->review(outputs, given, missing), std::back_inserter(counts));
  return counts;
}

NamedTensors StepHooks::state() const {
  NamedTensors tensors;
  for (const auto& [name, hook] : hooks_) tensors.merge(with_prefix("hooks." + name + ".", hook->state()));
  return tensors;
}

void StepHooks::load_state(const NamedTensors& tensors, std::string_view origin) {
  for (const auto& [name, hook] : hooks_)
    hook->load_state(without_prefix("hooks." + name + ".", tensors), origin);
}

}  // namespace lode
