#pragma once

#include <lode/detection/run.h>
#include <lode/nn/optimizers.h>
#include <lode/nn/weight_average.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "detection/method.h"
#include "detection/settings.h"

namespace lode {

/// For an average over `steps` that reaches back over the share `horizon` of them, from the share `warm_up`
/// on.
AverageOptions average_over(std::int64_t steps, double horizon, double warm_up);

/// What one step learns from. Both take the number of a micro-batch.
struct StepWork {
  /// Called only for this process's micro-batches.
  std::function<std::vector<LossTerm>(std::int64_t number)> loss;
  /// For messages.
  std::function<std::vector<std::string>(std::int64_t number)> frame_names;
};

/// Moves the weights of any network for one stage, with the recipe's optimiser and schedule, and keeps their
/// average.
class Learner {
 public:
  /// Starts from the present weights of the network, which must outlive it. `steps_before` are those of the
  /// run's earlier stages.
  Learner(Module& network, const TrainSettings& settings, const Stage& stage, std::int64_t steps_before = 0,
          ProcessGroup group = {});

  /// A loss or gradient that is not finite fails before any parameter has moved.
  StepResult step(const StepWork& work);
  std::int64_t steps_taken() const { return optimizer_->steps_taken(); }

  /// The weights to keep: the moving average of the parameters and the running statistics.
  const NamedTensors& averaged_weights() const { return average_.state(); }

  NamedTensors state() const;
  void load_state(const NamedTensors& tensors, std::string_view origin);

 private:
  StepResult summarise(const StepWork& work, const std::vector<LossTerm>& terms,
                       const std::vector<float>& values) const;
  /// Names the frames of the micro-batches [first, end).
  [[noreturn]] void stop_for(float value, std::string_view what, const StepWork& work, std::int64_t first,
                             std::int64_t end) const;

  Module& network_;
  TrainSettings settings_;
  std::int64_t steps_before_;
  ProcessGroup group_;
  NamedTensors parameters_;
  std::unique_ptr<Optimizer> optimizer_;
  WeightAverage average_;
};

}  // namespace lode
