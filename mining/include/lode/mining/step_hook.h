#pragma once

// A step hook takes part in each training step, with any detector and beside any rounds of self-training:
//
//     hook.before_forward(batch);  outputs = forward(batch);  targets = assign(outputs, boxes);
//     terms = hook.loss(outputs, targets) + loss(outputs, targets);

#include <lode/data/recipe.h>
#include <lode/data/sample.h>
#include <lode/detection/detector.h>
#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace lode {

/// What a hook works on. It outlives the hook.
struct HookContext {
  Detector& detector;
  const DetectorInput& input;
  /// Brings samples to the detector's device, as training does.
  std::function<Batch(std::span<const Sample> samples, RandomKey key)> make_batch;
  /// Whether rounds of self-training follow the burn-in, which is the training on the given labels alone.
  bool has_rounds = false;
};

/// One micro-batch.
struct Step {
  /// As they were augmented, with any pseudo-labels among their boxes.
  std::span<const Sample> samples;
  /// Counted from 0, of the `steps` of the burn-in or of the rounds.
  std::int64_t number = 0;
  std::int64_t steps = 0;
  bool is_in_rounds = false;
  /// To keep a run repeatable, draw random numbers only from this.
  RandomKey key;
};

class StepHook {
 public:
  virtual ~StepHook() = default;

  /// If so, a run on fully labelled frames is refused.
  virtual bool needs_missing_labels() const { return false; }
  /// Called once, when the detector has weights. It fails if the hook cannot work with that detector.
  virtual void start() {}

  virtual void before_forward(const Step& /*step*/, Batch& /*batch*/) {}
  /// May change the targets, from which the detector's own loss is then computed. The terms that it gives are
  /// added to that. They must have the same names in every step of the burn-in, and in every step of the
  /// rounds.
  virtual std::vector<LossTerm> loss(const Step& /*step*/, const Outputs& /*outputs*/, Targets& /*targets*/) {
    return {};
  }

  /// Counts by which to judge a hook that needs missing labels. A run with `--truth` asks for them at its
  /// end, on each partly labelled frame as it was recorded. The run reports their means. `withheld` holds the
  /// targets of the withheld objects alone.
  virtual std::vector<std::pair<std::string, double>> review(const Outputs& /*outputs*/,
                                                             const Targets& /*given*/,
                                                             const Targets& /*withheld*/) const {
    return {};
  }

  /// What it remembers from step to step, which a resumed run gets back.
  virtual NamedTensors state() const { return {}; }
  virtual void load_state(const NamedTensors& /*tensors*/, std::string_view /*origin*/) {}
};

/// Takes the hook's own section of the recipe. It gives null if the keys there turn the hook off.
using MakeStepHook = std::unique_ptr<StepHook>(const Section& settings, const HookContext& context);

/// The hook takes part whenever the recipe has the section `method.NAME`. It replaces any hook of that name.
/// Several run in the order in which they were registered, after the built-in `coin` and `shuffle`.
void register_step_hook(const std::string& name, std::function<MakeStepHook> make);

}  // namespace lode
