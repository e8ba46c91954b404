#pragma once

#include <lode/mining/step_hook.h>

#include <utility>

#include "detection/pipeline.h"

namespace lode {

MakeStepHook make_coin_hook;
MakeStepHook make_shuffle_hook;

/// The step hooks that a recipe's `method` section asks for.
class StepHooks {
 public:
  /// The pipeline must outlive it.
  StepHooks(const Section& method, const Pipeline& pipeline);
  StepHooks(const StepHooks&) = delete;
  StepHooks& operator=(const StepHooks&) = delete;

  bool need_missing_labels() const;
  void start();
  /// The detector's terms, and then those of each hook.
  std::vector<LossTerm> loss(const Step& step, Batch batch);
  std::vector<std::pair<std::string, double>> review(const Batch& batch,
                                                     const std::vector<TargetBox>& withheld) const;

  NamedTensors state() const;
  void load_state(const NamedTensors& tensors, std::string_view origin);

 private:
  HookContext context_;
  std::vector<std::pair<std::string, std::unique_ptr<StepHook>>> hooks_;
};

}  // namespace lode
