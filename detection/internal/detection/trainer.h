#pragma once

#include <cstdint>
#include <span>

#include "detection/learner.h"
#include "detection/method.h"
#include "detection/pipeline.h"
#include "detection/settings.h"

namespace lode {

/// Takes a detector's steps of one stage, and holds all that changes from one to the next. It knows no files.
class Trainer {
 public:
  /// Starts from the detector's present weights. The pipeline and the method must outlive it.
  /// `steps_before` are those of the run's earlier stages.
  Trainer(const Pipeline& pipeline, Method& method, const TrainSettings& settings, const Stage& stage,
          std::int64_t steps_before = 0, ProcessGroup group = {});

  /// Takes the samples of this process's micro-batches.
  StepResult step(std::span<const Sample> samples);
  std::int64_t steps_taken() const { return learner_.steps_taken(); }
  const NamedTensors& averaged_weights() const { return learner_.averaged_weights(); }

  NamedTensors state() const;
  void load_state(const NamedTensors& tensors, std::string_view origin);

 private:
  std::span<const Sample> micro_batch(std::span<const Sample> samples, std::int64_t number) const;

  const Pipeline& pipeline_;
  Method& method_;
  TrainSettings settings_;
  Stage stage_;
  ProcessGroup group_;
  Learner learner_;
};

}  // namespace lode
