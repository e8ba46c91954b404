#include "runs/training_job.h"

#include <cmath>
#include <set>

#include "apps/command.h"
#include "apps/progress.h"
#include "cli/interruption.h"
#include "data/folders.h"
#include "data/simulator.h"
#include "data/unlabelled.h"
#include "detection/model_file.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/log.h"
#include "engine/spelling.h"
#include "runs/evaluation.h"
#include "runs/event_log.h"
#include "runs/mining_review.h"
#include "runs/run_report.h"

namespace lode {
namespace {

class JobObserver : public RunObserver {
 public:
  JobObserver(const RunFolder& folder, const MiningReview& review) : folder_(folder), review_(review) {}

  void on_start(std::int64_t steps_taken, std::int64_t steps) override {
    // Until now there was nothing to save, and Ctrl-C had to act at once, before --overwrite removed
    // anything.
    interruptions_.emplace();
    if (steps_taken == steps) {
      print_status(fmt::format("All {} steps were taken already", steps));
    } else {
      print_status(steps_taken > 0 ? fmt::format("Resuming after step {} of {}", steps_taken, steps)
                                   : fmt::format("Starting at the first of {} steps", steps));
    }
    bar_ = std::make_unique<ProgressBar>("Training", steps, "steps", steps_taken);
    step_ = steps_taken;
    events_.emplace(folder_.path(), steps_taken);
  }

  void on_step(const StepResult& result) override {
    // The loss of single steps jumps too much to read.
    steps_averaged_ = std::min(steps_averaged_ + 1, 20);
    loss_ += (result.loss - loss_) / steps_averaged_;
    step_ = result.step;
    events_->add_step(result);
    bar_->update(step_, fmt::format("loss {:.3f}", loss_));
  }

  void on_preparing(double share) override {
    bar_->update(step_, fmt::format("mining, {:.0f}%", 100 * share));
  }

  void on_round() override {
    if (!is_present(folder_.mined())) return;
    const MiningRecord record = read_mined_file(folder_.mined()).record;
    print_status(fmt::format("Round {}, mined: {}", record.rounds.size(), review_.summary(record)));
  }

  void on_scores(std::int64_t epoch, const Scores& scores) override {
    events_->add_scores(step_, scores);
    if (scores.rows.empty()) return print_status(fmt::format("Epoch {}. {}", epoch, scores.table()));
    std::string line = fmt::format("Epoch {}, 3D AP (R40)", epoch);
    for (const ScoreRow& row : scores.rows) {
      if (row.measure != "3d") continue;
      line += "  " + row.class_name;
      for (const PrecisionCurve& curve : row.curves) line += fmt::format(" {:.1f}", curve.r40());
    }
    print_status(line);
  }

  bool should_stop() override { return InterruptionScope::requested(); }

 private:
  const RunFolder& folder_;
  const MiningReview& review_;
  std::int64_t step_ = 0;
  std::optional<InterruptionScope> interruptions_;
  std::optional<EventLog> events_;
  std::unique_ptr<ProgressBar> bar_;
  double loss_ = 0;
  int steps_averaged_ = 0;
};

// Null if the dataset has no val split and the job can do without.
std::unique_ptr<Dataset> open_validation(const TrainingJob& job, const Pipeline& pipeline) {
  const DataSettings& data = pipeline.data();
  const bool is_wanted = job.validate_every || data.val_split != "val";
  if (!is_wanted && std::ranges::count(dataset_splits(job.data, data.dataset), "val") == 0) return nullptr;
  return open_dataset(job.data, data.val_split, options_for_scoring(data.dataset));
}

void warn_of_shared_frames(const Dataset& training, const Dataset& validation) {
  std::set<std::string> trained;
  for (std::int64_t frame = 0; frame < training.size(); ++frame) trained.insert(training.name(frame));
  std::size_t shared = 0;
  for (std::int64_t frame = 0; frame < validation.size(); ++frame)
    shared += trained.count(validation.name(frame));
  if (shared == 0) return;
  warn(fmt::format("{} of the {} frames that will be scored are also trained on, so the scores will flatter",
                   shared, validation.size()));
}

/// The classes and the range of a plain dataset come from the training frames, which may have few labels.
void warn_of_unreachable_objects(const Dataset& validation, const DataSettings& data) {
  std::set<std::string> other_classes;
  std::int64_t objects = 0;
  std::int64_t outside = 0;
  for (std::int64_t frame = 0; frame < validation.size(); ++frame) {
    for (const LabelledObject& object : validation.objects(frame)) {
      if (!data.training_set.classes.label_of(object.class_name)) other_classes.insert(object.class_name);
      ++objects;
      const auto is_within = [&](int axis, float value) {
        return value >= data.input.range_min[axis] && value < data.input.range_max[axis];
      };
      outside += is_within(0, object.box.x) && is_within(1, object.box.y) ? 0 : 1;
    }
  }
  if (!other_classes.empty())
    warn(fmt::format("val has labels of {}, which data.classes lacks, so they are neither trained nor scored",
                     join(std::vector(other_classes.begin(), other_classes.end()))));
  if (10 * outside > objects)
    warn(fmt::format("{} of val's {} objects lie outside data.range and cannot be found. Widen it with --set",
                     outside, objects));
}

RunOutcome train_until_interrupted(TrainingPlan& plan, const RunInputs& inputs, const RunFolder& folder,
                                   const RunOptions& options, const MiningReview& review) {
  JobObserver observer(folder, review);
  const RunOutcome outcome = train(plan, inputs, folder, options, observer);
  if (!outcome.finished()) {
    throw Interrupted(fmt::format("Stopped after step {} of {}, and saved to {}. Add --resume to continue.",
                                  outcome.steps_taken, outcome.steps, folder.path().string()));
  }
  return outcome;
}

std::string side_by_side(const Scores& baseline, const Scores& scores) {
  const std::string& level = scores.levels.at(scores.levels.size() / 2);
  std::string text = fmt::format("{:<24}{:>10}{:>10}\n", "3D AP (R40), " + level, "baseline", "mining");
  for (const ScoreRow& row : scores.rows) {
    if (row.measure != "3d") continue;
    const auto of = [&](const Scores& each) { return each.curve(row.class_name, "3d", level).r40(); };
    text += fmt::format("{:<24}{:10.1f}{:10.1f}\n", row.class_name, of(baseline), of(scores));
  }
  return text;
}

/// Rounded to 5 m.
std::vector<double> thirds_of_reach(const DetectorInput& input) {
  const double reach =
      std::max({-input.range_min[0], -input.range_min[1], input.range_max[0], input.range_max[1]});
  const double third = 5 * std::max(std::round(reach / 15), 1.0);
  return {third, 2 * third};
}

// What gets scored is the saved file, as `lode eval` would score it.
void add_results(ReportContent& report, const RunFolder& folder, const TrainingJob& job, Device device,
                 const Dataset& training, const Dataset* validation) {
  LoadedModel model = load_model(folder.model(), device);
  add_pictures(report, model.pipeline, validation != nullptr ? *validation : training);
  if (validation == nullptr) return;
  report.scores = evaluate(model.pipeline, *validation, thirds_of_reach(model.pipeline.data().input));
  if (job.baseline.empty()) return;
  LoadedModel baseline = load_model(job.baseline, device);
  report.baseline = evaluate(baseline.pipeline, *validation);
  add_baseline_pictures(report, baseline.pipeline);
}

Scores overall(Scores scores) {
  scores.bands.clear();
  return scores;
}

void print_results(const ReportContent& report, const RunFolder& folder) {
  if (report.scores) {
    if (report.simulated) print_result("These scores are on simulated data.");
    print_result(report.baseline ? side_by_side(*report.baseline, *report.scores)
                                 : overall(*report.scores).table());
  } else {
    print_status("The dataset has no val split, so nothing is scored, and the report shows training frames");
  }
  print_result(fmt::format("Model:  {}\nReport: {}", folder.model().string(), folder.report().string()));
}

}  // namespace

void run_training_job(TrainingPlan& plan, const RunFolder& folder, const TrainingJob& job) {
  const DataSettings& data = plan.pipeline.data();
  std::unique_ptr<Dataset> training = open_dataset(job.data, data.train_split, data.dataset);
  print_remarks(*training);
  if (!job.unlabelled.empty())
    training =
        with_unlabelled_frames(std::move(training), job.unlabelled, job.unlabelled_stride, data.dataset);
  const std::unique_ptr<Dataset> validation = open_validation(job, plan.pipeline);
  warn_of_missing_images({training.get(), validation.get()});
  const DatasetCheck check = check_split(*training, data.train_split);
  if (validation) {
    check_split(*validation, data.val_split);
    check_scoring(*validation, plan.pipeline.scoring());
    warn_of_shared_frames(*training, *validation);
    if (data.dataset.kind == "plain") warn_of_unreachable_objects(*validation, data);
  }
  const MiningReview review(*training, data, plan.pipeline.scoring(), job.truth);

  const bool simulated = is_simulated_dataset(job.data);
  print_status(fmt::format("{}: {} parameters, {} {}frames, on {} with {} thread{}", plan.pipeline.name(),
                           plan.pipeline.detector().parameter_count(), training->size(),
                           simulated ? "simulated " : "", plan.pipeline.device().name(), thread_count(),
                           thread_count() == 1 ? "" : "s"));
  const RunOptions options = {
      .workers = static_cast<int>(job.workers.value_or(std::max(1, thread_count() / 4))),
      .checkpoint_every = job.checkpoint_every.value_or(0),
      .validation = job.validate_every ? validation.get() : nullptr,
      .validate_every = job.validate_every.value_or(1)};
  const RunOutcome outcome =
      train_until_interrupted(plan, {*training, check.fingerprint, job.init}, folder, options, review);

  ReportContent report = describe_run(plan, folder, outcome, training->size());
  report.simulated = simulated;
  if (is_present(folder.mined())) {
    report.mining = review.report(read_mined_file(folder.mined()).record);
  } else if (!job.truth.empty()) {
    warn("--truth had no effect, because this method mines no boxes");
  }
  add_results(report, folder, job, plan.pipeline.device(), *training, validation.get());
  write_file(folder.report(), report_html(report));
  if (job.prints_results) print_results(report, folder);
}

}  // namespace lode
