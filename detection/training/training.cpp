#include "detection/training.h"

#include <lode/engine/precision.h>

#include <chrono>
#include <set>

#include "data/loader.h"
#include "data/training_set.h"
#include "detection/metrics_log.h"
#include "detection/model_file.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/log.h"
#include "engine/spelling.h"
#include "training/checkpoints.h"
#include "training/fine_tuning.h"
#include "training/stages.h"

namespace lode {
namespace {

constexpr double kMinCheckpointSeconds = 10;
constexpr double kCheckpointTimeShare = 0.01;

TrainingSetSettings training_set_settings(const TrainingPlan& plan) {
  TrainingSetSettings settings = plan.pipeline.data().training_set;
  settings.augment = plan.augment;
  return settings;
}

std::string arithmetic_of(Device device) {
  if (device.kind == Device::Kind::cpu) return "cpu";
  return tf32_allowed() ? "cuda+tf32" : "cuda";
}

struct Beginning {
  /// What the run will depend on.
  RunIdentity identity;
  /// Whether the detector can find its classes already.
  bool is_trained = false;
};

// Gives the detector its first weights.
Beginning initialize(TrainingPlan& plan, const RunInputs& inputs) {
  Beginning beginning = {{.recipe = plan.recipe.yaml(),
                          .dataset = fmt::format("{:016x}", inputs.fingerprint),
                          .device = arithmetic_of(plan.pipeline.device())}};
  plan.pipeline.detector().initialize(RandomKey(plan.train.seed).fork("weights"));
  if (inputs.init.empty()) return beginning;
  const ModelFile model = read_model_file(inputs.init);
  beginning.identity.init = digest_of(model.weights);
  beginning.is_trained = take_over_weights(model, inputs.init.string(), plan.pipeline);
  return beginning;
}

/// Thrown through a method that is preparing a round.
struct StopRequest : std::exception {};

class Run {
 public:
  Run(TrainingPlan& plan, const RunInputs& inputs, const RunFolder& folder, const RunOptions& options)
      : plan_(plan),
        method_(*plan.method),
        dataset_(inputs.training),
        folder_(folder),
        options_(options),
        beginning_(initialize(plan, inputs)),
        identity_(beginning_.identity),
        labelled_(dataset_, training_set_settings(plan), inputs.fingerprint),
        checkpoints_(folder),
        resumed_(checkpoint_to_resume()),
        stages_(method_.plan({dataset_, labelled_, plan.train, inputs.fingerprint, beginning_.is_trained}),
                plan.train.max_steps, plan.train.frames_per_step()) {}

  RunOutcome execute(RunObserver& observer) {
    start();
    if (!std::filesystem::exists(folder_.config())) write_file(folder_.config(), identity_.recipe);
    MetricsLog log(folder_.metrics(), steps_taken());
    observer.on_start(steps_taken(), stages_.steps());

    while (steps_taken() < stages_.steps() && !observer.should_stop()) {
      if (trainer_->steps_taken() == stages_[stage_].steps) {
        plan_.pipeline.detector().load_state(trainer_->averaged_weights(), "the averaged weights");
        begin_stage(stage_ + 1);
      }
      if (!train_round(log, observer)) break;
    }

    const RunOutcome outcome = {steps_taken(), stages_.steps(), seconds()};
    if (outcome.finished()) {
      method_.write_results(folder_, identity_.recipe);
      write_model_file(folder_.model(), {trainer_->averaged_weights(), identity_.recipe,
                                         measure_intensities(dataset_, plan_.pipeline.data())});
    }
    if (saved_step_ != steps_taken()) save_checkpoint(log);
    return outcome;
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::int64_t steps_taken() const { return stages_.steps_before(stage_) + trainer_->steps_taken(); }
  double seconds() const {
    return earlier_seconds_ + std::chrono::duration<double>(Clock::now() - start_).count();
  }

  // Nothing if the folder holds no run yet, or is not to be resumed.
  std::optional<Checkpoint> checkpoint_to_resume() {
    if (folder_.earlier_run() != EarlierRun::resume) return std::nullopt;
    std::optional<Checkpoint> checkpoint = checkpoints_.load_latest();
    if (!checkpoint) {
      require(
          folder_.results().empty(),
          "{}: the folder holds results, but no sound checkpoint to resume from. Nothing was changed. Use "
          "--overwrite to replace them, or choose another --out",
          folder_.path().string());
      return std::nullopt;
    }
    require_same_run(checkpoint->identity);
    identity_ = checkpoint->identity;
    return checkpoint;
  }

  void start() {
    if (!resumed_) {
      begin_stage(0);
      folder_.remove_results();
      // This one records what the run depends on, and shows at once whether the disk has room.
      save_checkpoint();
      return;
    }
    const std::string origin = checkpoints_.latest().string();
    require(resumed_->stage >= 0 && resumed_->stage < stages_.size(), "{}: the run has no stage {}", origin,
            resumed_->stage);
    begin_stage(resumed_->stage);
    trainer_->load_state(resumed_->tensors, origin);
    earlier_seconds_ = resumed_->seconds;
    saved_step_ = steps_taken();
    next_checkpoint_seconds_ = seconds() + kMinCheckpointSeconds;
    resumed_.reset();
  }

  void begin_stage(std::int64_t index) {
    stage_ = index;
    trainer_ = std::make_unique<Trainer>(plan_.pipeline, method_, plan_.train, stages_[index],
                                         stages_.steps_before(index));
    method_.begin_stage(stages_[index]);
  }

  // Takes what is left of the present round. False if it was stopped.
  bool train_round(MetricsLog& log, RunObserver& observer) {
    const Stage& stage = stages_[stage_];
    std::int64_t round = 0;
    while (first_step_of(stage, round + 1) <= trainer_->steps_taken()) ++round;
    if (first_step_of(stage, round) == trainer_->steps_taken() && !begin_round(log, observer)) return false;

    const std::unique_ptr<const SampleSource> source = method_.samples(stage);
    const LoaderSchedule schedule = {.seed = static_cast<std::uint64_t>(plan_.train.seed),
                                     .stage = stage.number,
                                     .steps = stage.steps,
                                     .slots = plan_.train.frames_per_step()};
    Loader loader(source ? *source : labelled_, schedule, trainer_->steps_taken(),
                  stage.prefetch ? options_.workers : 0);
    while (trainer_->steps_taken() < first_step_of(stage, round + 1)) {
      if (observer.should_stop()) return false;
      const std::vector<Sample> samples = loader.next();
      warn_of_empty_frames(samples);
      const StepResult result = trainer_->step(samples);
      log.add_step(result, stages_.epochs_after(result.step));
      observer.on_step(result);
      if (is_validation_due()) validate(log, observer);
      if (is_checkpoint_due()) save_checkpoint(log);
    }
    return true;
  }

  // The checkpoint at a round's first step is always one from before the round began: so that is saved here,
  // and no other until a step has been taken.
  bool begin_round(const MetricsLog& log, RunObserver& observer) {
    if (saved_step_ != steps_taken()) save_checkpoint(log);
    try {
      method_.begin_round(stages_[stage_], [&](double share) {
        if (observer.should_stop()) throw StopRequest();
        observer.on_preparing(share);
      });
    } catch (const StopRequest&) {
      return false;
    }
    method_.write_results(folder_, identity_.recipe);
    observer.on_round();
    return true;
  }

  void require_same_run(const RunIdentity& earlier) const {
    std::vector<std::string> changes =
        plan_.recipe.changes_since(Recipe::parse(earlier.recipe, checkpoints_.latest().string()));
    if (earlier.dataset != identity_.dataset)
      changes.emplace_back("the training frames or their labels differ");
    if (!identity_.init.empty() && earlier.init != identity_.init) {
      changes.emplace_back("the weights of --init are not those that the run started from");
    }
    require(changes.empty(),
            "{}: cannot resume, because this is not the run that was saved there:\n  {}\nRepeat the original "
            "command, or use --overwrite to replace that run. To train on from a finished model with other "
            "settings, use `lode train --init`",
            folder_.path().string(), join(changes, "\n  "));
    if (earlier.device != identity_.device) {
      warn(fmt::format("the run began on {} and continues on {}, so its bits will match a run on neither",
                       earlier.device, identity_.device));
    }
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
  void validate(MetricsLog& log, RunObserver& observer) {
    Pipeline averaged(plan_.recipe.root(), plan_.pipeline.device());
    averaged.detector().load_state(trainer_->averaged_weights(), "the averaged weights");
    const Dataset& frames = *options_.validation;
    const Scores scores = score_detections(frames, averaged.detect(frames), averaged.scoring());
    const double epochs = stages_.epochs_after(steps_taken());
    log.add_scores(steps_taken(), epochs, scores);
    observer.on_scores(static_cast<std::int64_t>(epochs), scores);
  }

  bool is_checkpoint_due() const {
    return options_.checkpoint_every > 0 ? steps_taken() % options_.checkpoint_every == 0
                                         : seconds() >= next_checkpoint_seconds_;
  }

  void save_checkpoint(const MetricsLog& log) {
    log.sync();
    save_checkpoint();
  }

  void save_checkpoint() {
    const double before = seconds();
    try {
      checkpoints_.save(steps_taken(), {identity_, before, stage_, trainer_->state()});
    } catch (const Error& error) {
      fail("{}. Put that right, then continue from step {} with --resume", error.what(), saved_step_);
    }
    saved_step_ = steps_taken();
    next_checkpoint_seconds_ =
        before + std::max(kMinCheckpointSeconds, (seconds() - before) / kCheckpointTimeShare);
  }

  TrainingPlan& plan_;
  Method& method_;
  const Dataset& dataset_;
  const RunFolder& folder_;
  RunOptions options_;
  Beginning beginning_;
  RunIdentity identity_;
  TrainingSet labelled_;
  Checkpoints checkpoints_;
  std::optional<Checkpoint> resumed_;
  Timetable stages_;
  std::int64_t stage_ = 0;
  std::unique_ptr<Trainer> trainer_;
  std::int64_t saved_step_ = 0;
  Clock::time_point start_ = Clock::now();
  double earlier_seconds_ = 0;
  double next_checkpoint_seconds_ = 0;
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
  for (const std::filesystem::path& result : folder.results()) {
    std::error_code ignored;
    require(!std::filesystem::equivalent(result, inputs.init, ignored),
            "{}: the run would replace the model that it starts from. Choose another --out", result.string());
  }
  return Run(plan, inputs, folder, options).execute(observer);
}

}  // namespace lode
