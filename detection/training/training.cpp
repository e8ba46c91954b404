#include "detection/training.h"

#include <lode/engine/log.h>

#include <set>

#include "data/loader.h"
#include "data/training_set.h"
#include "detection/model_file.h"
#include "detection/stamp.h"
#include "engine/check.h"
#include "nn/agreement.h"
#include "training/fine_tuning.h"
#include "training/journal.h"
#include "training/stages.h"
#include "training/velocities.h"

namespace lode {
namespace {

TrainingSetSettings training_set_settings(const TrainingPlan& plan) {
  TrainingSetSettings settings = plan.pipeline.data().training_set;
  settings.augment = plan.augment;
  return settings;
}

/// Whether the detector could find its classes before the run.
bool starts_trained(const RunIdentity& identity) {
  return !identity.init.empty() && !identity.init.ends_with(kInPart);
}

/// Gives the detector its first weights, and returns what the run will depend on.
RunIdentity initialize(TrainingPlan& plan, const RunInputs& inputs) {
  RunIdentity identity = {.recipe = plan.recipe.yaml(),
                          .dataset = fmt::format("{:016x}", inputs.fingerprint),
                          .device = arithmetic_of(plan.pipeline.device())};
  plan.pipeline.detector().initialize(RandomKey(plan.train.seed).fork("weights"));
  if (inputs.init.empty()) return identity;
  const ModelFile model = read_model_file(inputs.init);
  identity.init = digest_of(model.weights);
  if (!take_over_weights(model, inputs.init.string(), identity.recipe, plan.pipeline.detector()))
    identity.init += kInPart;
  return identity;
}

void require_one_identity(const ProcessGroup& group, const RunIdentity& own) {
  require_same_in_all(group, own.recipe, "recipe");
  require_same_in_all(group, own.dataset, "training frames and labels");
  require_same_in_all(group, own.init, "weights for --init");
  require_same_in_all(group, own.device, "kind of device");
}

/// Thrown through a method that is preparing a round.
struct StopRequest : std::exception {};

class Run {
 public:
  /// Only the main process has a journal.
  Run(TrainingPlan& plan, const RunInputs& inputs, Journal* journal, const RunOptions& options,
      RunObserver& observer)
      : plan_(plan),
        method_(*plan.method),
        dataset_(inputs.training),
        journal_(journal),
        options_(options),
        group_(options.group),
        observer_(observer),
        identity_(initialize(plan, inputs)),
        labelled_(dataset_, training_set_settings(plan), inputs.fingerprint),
        frame_(measure_frame(dataset_, plan.pipeline.data())),
        resumed_(checkpoint_to_resume()),
        stages_(method_.plan({dataset_, labelled_, plan.train, inputs.fingerprint,
                              starts_trained(resumed_ ? resumed_->identity : identity_), group_}),
                plan.train.max_steps, plan.train.frames_per_step()) {}

  RunOutcome execute() {
    start();
    observer_.on_start(steps_taken(), stages_.steps());
    while (steps_taken() < stages_.steps() && !should_stop()) {
      if (trainer_->steps_taken() == stages_[stage_].steps) {
        take_averaged_weights(plan_.pipeline);
        begin_stage(stage_ + 1);
      }
      if (!train_round()) break;
    }

    const RunOutcome outcome = {steps_taken(), stages_.steps(), journal_ != nullptr ? journal_->seconds() : 0,
                                !identity_.init.empty()};
    const std::optional<IntensityRange> intensities =
        outcome.finished() ? measure_intensities(dataset_, plan_.pipeline.data()) : std::nullopt;
    if (outcome.finished() && journal_ != nullptr) {
      method_.write_results(journal_->folder(), identity_.recipe);
      write_model_file(journal_->folder().model(),
                       {trainer_->averaged_weights(), identity_.recipe, intensities, frame_});
    }
    save_checkpoint();
    if (outcome.finished()) {
      take_averaged_weights(plan_.pipeline);
      plan_.pipeline.expect({frame_, intensities});
    }
    // A process that left before the main process had saved would make mpirun kill it.
    group_.barrier();
    return outcome;
  }

 private:
  std::int64_t steps_taken() const { return stages_.steps_before(stage_) + trainer_->steps_taken(); }
  bool should_stop() const { return group_.any(observer_.should_stop()); }
  Checkpoint state() const { return {.identity = identity_, .stage = stage_, .tensors = trainer_->state()}; }

  void take_averaged_weights(const Pipeline& pipeline) const {
    pipeline.detector().load_state(trainer_->averaged_weights(), "the averaged weights");
  }

  std::optional<Checkpoint> checkpoint_to_resume() {
    require_one_identity(group_, identity_);
    std::optional<Checkpoint> checkpoint =
        journal_ != nullptr ? journal_->checkpoint_to_resume() : std::nullopt;
    if (checkpoint) {
      journal_->require_same_run(checkpoint->identity, identity_, plan_.recipe);
      identity_ = checkpoint->identity;
    }
    return main_checkpoint(std::move(checkpoint), group_);
  }

  void start() {
    if (resumed_) {
      const std::string origin = journal_ != nullptr ? journal_->origin() : "the main process's checkpoint";
      require(resumed_->stage >= 0 && resumed_->stage < stages_.size(), "{}: the run has no stage {}", origin,
              resumed_->stage);
      begin_stage(resumed_->stage);
      trainer_->load_state(resumed_->tensors, origin);
      resumed_.reset();
    } else {
      require_velocities(plan_.recipe.root(), dataset_, plan_.pipeline.data().training_set.classes);
      begin_stage(0);
    }
    // An earlier run is replaced only once every process has come this far.
    group_.barrier();
    if (journal_ != nullptr) journal_->open(steps_taken(), state());
  }

  void begin_stage(std::int64_t index) {
    stage_ = index;
    trainer_ = std::make_unique<Trainer>(plan_.pipeline, method_, plan_.train, stages_[index],
                                         stages_.steps_before(index), group_);
    method_.begin_stage(stages_[index]);
  }

  // Takes what is left of the present round. False if it was stopped.
  bool train_round() {
    const Stage& stage = stages_[stage_];
    std::int64_t round = 0;
    while (first_step_of(stage, round + 1) <= trainer_->steps_taken()) ++round;
    if (first_step_of(stage, round) == trainer_->steps_taken() && !begin_round()) return false;

    const std::unique_ptr<const SampleSource> source = method_.samples(stage);
    const LoaderSchedule schedule = {.seed = static_cast<std::uint64_t>(plan_.train.seed),
                                     .stage = stage.number,
                                     .steps = stage.steps,
                                     .slots = plan_.train.frames_per_step(),
                                     .share = {group_.rank(), group_.size(), plan_.train.batch_size}};
    Loader loader(source ? *source : labelled_, schedule, trainer_->steps_taken(),
                  stage.prefetch ? options_.workers : 0);
    while (trainer_->steps_taken() < first_step_of(stage, round + 1)) {
      if (should_stop()) return false;
      const std::vector<Sample> samples = loader.next();
      warn_of_empty_frames(samples);
      const StepResult result = trainer_->step(samples);
      if (journal_ != nullptr) journal_->log().add_step(result, stages_.epochs_after(result.step));
      observer_.on_step(result);
      if (is_validation_due()) validate();
      if (journal_ != nullptr && journal_->is_checkpoint_due(result.step)) save_checkpoint();
    }
    return true;
  }

  // The checkpoint at a round's first step is always one from before the round began: so that is saved here,
  // and no other until a step has been taken.
  bool begin_round() {
    save_checkpoint();
    try {
      method_.begin_round(stages_[stage_], [&](double share) {
        if (should_stop()) throw StopRequest();
        observer_.on_preparing(share);
      });
    } catch (const StopRequest&) {
      return false;
    }
    if (journal_ != nullptr) method_.write_results(journal_->folder(), identity_.recipe);
    observer_.on_round();
    return true;
  }

  void warn_of_empty_frames(const std::vector<Sample>& samples) {
    for (const Sample& sample : samples) {
      if (plan_.pipeline.has_point_in_range(sample.points) || !empty_frames_.insert(sample.name).second)
        continue;
      warn(
          fmt::format("frame {}: none of its points lies in data.range, so it teaches nothing", sample.name));
    }
  }

  bool is_validation_due() const {
    const auto validations_after = [&](std::int64_t steps) {
      return static_cast<std::int64_t>(stages_.epochs_after(steps)) / options_.validate_every;
    };
    return options_.validation != nullptr &&
           validations_after(steps_taken()) > validations_after(steps_taken() - 1);
  }

  // A detector of its own holds the averaged weights, so that nothing of the training is touched.
  void validate() {
    Pipeline averaged(plan_.recipe.root(), plan_.pipeline.device());
    take_averaged_weights(averaged);
    averaged.expect({frame_});
    const Dataset& frames = *options_.validation;
    const PerFrame<Detection> found = averaged.detect(frames, {}, group_);
    if (journal_ == nullptr) return;
    const Scores scores = score_detections(frames, found, averaged.scoring());
    const double epochs = stages_.epochs_after(steps_taken());
    journal_->log().add_scores(steps_taken(), epochs, scores);
    observer_.on_scores(static_cast<std::int64_t>(epochs), scores);
  }

  void save_checkpoint() {
    if (journal_ != nullptr && !journal_->has_saved(steps_taken())) journal_->save(steps_taken(), state());
  }

  TrainingPlan& plan_;
  Method& method_;
  const Dataset& dataset_;
  Journal* journal_;
  const RunOptions& options_;
  const ProcessGroup& group_;
  RunObserver& observer_;
  RunIdentity identity_;
  TrainingSet labelled_;
  TrainingFrame frame_;
  std::optional<Checkpoint> resumed_;
  Timetable stages_;
  std::int64_t stage_ = 0;
  std::unique_ptr<Trainer> trainer_;
  std::set<std::string> empty_frames_;
};

}  // namespace

TrainingPlan::TrainingPlan(Recipe source, const MethodMaker& make_method, Device device)
    : recipe(std::move(source)),
      pipeline(recipe.root(), device),
      augment(read_augment_settings(recipe.root(), std::ssize(pipeline.data().input.classes))),
      train(read_train_settings(recipe.root())),
      method(make_method(recipe.root(), pipeline)) {
  recipe.require_all_read();
}

RunOutcome train(TrainingPlan& plan, const RunInputs& inputs, const RunFolder& folder,
                 const RunOptions& options, RunObserver& observer) {
  require_start_elsewhere(inputs.init, folder);
  Journal journal(folder, options.checkpoint_every);
  return Run(plan, inputs, &journal, options, observer).execute();
}

RunOutcome assist_training(TrainingPlan& plan, const RunInputs& inputs, const RunOptions& options,
                           RunObserver& observer) {
  return Run(plan, inputs, nullptr, options, observer).execute();
}

}  // namespace lode
