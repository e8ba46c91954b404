#pragma once

// The one training loop.

#include <lode/data/dataset.h>
#include <lode/data/recipe.h>
#include <lode/detection/scores.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>

#include "detection/method.h"
#include "detection/pipeline.h"
#include "detection/run_folder.h"
#include "detection/settings.h"
#include "detection/trainer.h"

namespace lode {

/// Makes the method that a recipe's `method` section describes, to train that pipeline. Both outlive it.
using MethodMaker = std::function<std::unique_ptr<Method>(const Section& recipe, const Pipeline& pipeline)>;

/// A recipe, read to the last key and ready to train.
struct TrainingPlan {
  TrainingPlan(Recipe source, const MethodMaker& make_method, Device device);
  TrainingPlan(const TrainingPlan&) = delete;
  TrainingPlan& operator=(const TrainingPlan&) = delete;

  Recipe recipe;
  Pipeline pipeline;
  AugmentSettings augment;
  TrainSettings train;
  std::unique_ptr<Method> method;
};

struct RunInputs {
  const Dataset& training;
  /// From the dataset's check.
  std::uint64_t fingerprint = 0;
  /// A model file whose weights training starts from. May be empty.
  std::filesystem::path init;
};

/// None of these changes a bit of the model.
struct RunOptions {
  /// Threads that prepare samples.
  int workers = 1;
  /// In steps. 0: as often as costs a hundredth of the time, but at most every ten seconds.
  std::int64_t checkpoint_every = 0;
  /// If there is a set, it is scored after every so many epochs.
  const Dataset* validation = nullptr;
  std::int64_t validate_every = 1;
  /// Shares the micro-batches, the validation and whatever the method shares.
  ProcessGroup group;
};

class RunObserver {
 public:
  virtual ~RunObserver() = default;

  virtual void on_start(std::int64_t /*steps_taken*/, std::int64_t /*steps*/) {}
  virtual void on_step(const StepResult& /*result*/) {}
  /// While the method prepares a round, with the share that is done, and when it has written its results.
  virtual void on_preparing(double /*share*/) {}
  virtual void on_round() {}
  virtual void on_scores(std::int64_t /*epoch*/, const Scores& /*scores*/) {}
  /// Asked before each step, and while a round is prepared. True, in any process, makes the run save its
  /// state and return.
  virtual bool should_stop() { return false; }
};

struct RunOutcome {
  std::int64_t steps_taken = 0;
  std::int64_t steps = 0;
  /// With the time before any interruption.
  double seconds = 0;
  /// Whether it began with the weights of another model.
  bool had_init = false;

  /// If so, the folder holds the model, and the plan's detector has its weights.
  bool finished() const { return steps_taken == steps; }
};

RunOutcome train(TrainingPlan& plan, const RunInputs& inputs, const RunFolder& folder,
                 const RunOptions& options, RunObserver& observer);

/// What the other processes of a process group call while the main process trains. They need no run folder.
RunOutcome assist_training(TrainingPlan& plan, const RunInputs& inputs, const RunOptions& options,
                           RunObserver& observer);

}  // namespace lode
