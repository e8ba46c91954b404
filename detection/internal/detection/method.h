#pragma once

#include <lode/data/dataset.h>
#include <lode/detection/detector.h>
#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "data/training_set.h"
#include "detection/run_folder.h"
#include "detection/settings.h"
#include "nn/process_group.h"

namespace lode {

/// What a run has to learn from. The references hold until it ends.
struct TrainingContext {
  const Dataset& dataset;
  /// The dataset's labelled frames, as the recipe augments them.
  const TrainingSet& labelled;
  const TrainSettings& train;
  /// From the dataset's check.
  std::uint64_t fingerprint = 0;
  /// Whether the detector starts from a trained model's weights.
  bool is_pretrained = false;
  /// Each of its processes has a Method, and their states must stay the same.
  ProcessGroup group;
};

/// One cycle of the learning rate, with an optimiser of its own. It starts from the averaged weights of the
/// stage before, just as a new run would start from that stage's model file.
struct Stage {
  /// Keys the random numbers, so that a stage draws the same ones whether or not those before it are run.
  std::int64_t number = 0;
  /// Of its sample source.
  std::int64_t frames = 0;
  std::int64_t steps = 0;
  /// The steps are shared evenly among this many rounds. If they are fewer, each is a round.
  std::int64_t rounds = 1;
  /// Multiplies the recipe's learning rate.
  double rate = 1;
  /// False if a sample depends on the step before it, and so cannot be prepared ahead.
  bool prefetch = true;
};

struct MicroBatch {
  std::span<const Sample> samples;
  /// The samples' points, on the detector's device, and their boxes.
  Batch batch;
  /// Counted from 0, of the stage's `steps`.
  std::int64_t step = 0;
  std::int64_t steps = 0;
};

/// A way of training, which plugs into the one loop. As it stands it learns from the given boxes alone;
/// others override what they do differently. To keep runs repeatable, draw random numbers only from the
/// recipe's seed and the keys that are passed in.
class Method {
 public:
  virtual ~Method() = default;

  /// Called first, once. It fails if the method cannot work on these data.
  virtual std::vector<Stage> plan(const TrainingContext& context);

  /// The detector has the stage's first weights. A run that resumes calls this too, and then load_state.
  virtual void begin_stage(const Stage& /*stage*/) {}

  /// Called once before each round, and not again if the run resumes within it. `progress` takes the share
  /// that is done, and throws if the run is to stop: the state is then not saved. All processes of a group
  /// must call it equally often.
  virtual void begin_round(const Stage& /*stage*/, const std::function<void(double)>& /*progress*/) {}

  /// What the present round trains on, which must follow from state(). Null for the labelled frames.
  virtual std::unique_ptr<const SampleSource> samples(const Stage& /*stage*/) { return nullptr; }

  /// The loop minimises the sum of these terms. They must have the same names at every call within a stage.
  virtual std::vector<LossTerm> loss(Detector& detector, const MicroBatch& micro_batch);

  /// Called once the optimiser has moved the weights.
  virtual void after_step(std::int64_t /*step*/) {}

  /// Counts by which to judge it, on a batch of one frame from whose boxes `withheld` are missing.
  virtual std::vector<std::pair<std::string, double>> review(
      const Batch& /*batch*/, const std::vector<TargetBox>& /*withheld*/) const {
    return {};
  }

  /// Whatever else a resumed run needs.
  virtual NamedTensors state() const { return {}; }
  virtual void load_state(const NamedTensors& /*tensors*/, std::string_view /*origin*/) {}

  /// Called in the main process, after begin_round and when the run ends. `recipe` is the run's, resolved.
  virtual void write_results(const RunFolder& /*folder*/, const std::string& /*recipe*/) const {}
};

}  // namespace lode
