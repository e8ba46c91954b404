#pragma once

#include <lode/detection/run.h>
#include <lode/nn/optimizers.h>
#include <lode/nn/weight_average.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "detection/method.h"
#include "detection/pipeline.h"
#include "detection/settings.h"

namespace lode {

/// For an average over `steps` that reaches back over the share `horizon` of them, from the share `warm_up`
/// on.
AverageOptions average_over(std::int64_t steps, double horizon, double warm_up);

/// Takes the optimiser steps of one stage, and holds all that changes from one to the next. It knows no
/// files.
class Trainer {
 public:
  /// Starts from the detector's present weights. The pipeline and the method must outlive it.
  /// `steps_before` are those of the run's earlier stages.
  Trainer(const Pipeline& pipeline, Method& method, const TrainSettings& settings, const Stage& stage,
          std::int64_t steps_before = 0, ProcessGroup group = {});

  /// Takes the samples of this process's micro-batches. A loss or gradient that is not finite fails before
  /// any parameter has moved.
  StepResult step(std::span<const Sample> samples);
  std::int64_t steps_taken() const { return optimizer_->steps_taken(); }

  /// The weights to keep: the moving average of the parameters and the running statistics.
  const NamedTensors& averaged_weights() const { return average_.state(); }

  NamedTensors state() const;
  void load_state(const NamedTensors& tensors, std::string_view origin);

 private:
  std::span<const Sample> micro_batch(std::span<const Sample> samples, std::int64_t number) const;
  StepResult summarise(std::span<const Sample> samples, const std::vector<LossTerm>& terms,
                       const std::vector<float>& values) const;
  /// Names the frames of the micro-batches [first, end), whichever process had them.
  [[noreturn]] void stop_for(float value, std::string_view what, std::span<const Sample> samples,
                             std::int64_t first, std::int64_t end) const;

  const Pipeline& pipeline_;
  Method& method_;
  TrainSettings settings_;
  Stage stage_;
  std::int64_t steps_before_;
  ProcessGroup group_;
  NamedTensors parameters_;
  std::unique_ptr<Optimizer> optimizer_;
  WeightAverage average_;
};

}  // namespace lode
