#include "runs/training_job.h"

#include <cmath>

#include "apps/command.h"
#include "apps/progress.h"
#include "cli/interruption.h"
#include "cli/quiet.h"
#include "data/folders.h"
#include "data/simulator.h"
#include "detection/metrics.h"
#include "detection/model_file.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/log.h"
#include "runs/evaluation.h"
#include "runs/event_log.h"
#include "runs/job_data.h"
#include "runs/mining_review.h"
#include "runs/run_report.h"

namespace lode {
namespace {

class StoppableObserver : public RunObserver {
 public:
  // Until now there was nothing to save, and Ctrl-C had to act at once, before --overwrite removed anything.
  void on_start(std::int64_t /*steps_taken*/, std::int64_t /*steps*/) override { interruptions_.emplace(); }
  bool should_stop() override { return InterruptionScope::requested(); }

 private:
  std::optional<InterruptionScope> interruptions_;
};

class JobObserver : public StoppableObserver {
 public:
  JobObserver(const RunFolder& folder, const MiningReview& review) : folder_(folder), review_(review) {}

  void on_start(std::int64_t steps_taken, std::int64_t steps) override {
    StoppableObserver::on_start(steps_taken, steps);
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

 private:
  const RunFolder& folder_;
  const MiningReview& review_;
  std::int64_t step_ = 0;
  std::optional<EventLog> events_;
  std::unique_ptr<ProgressBar> bar_;
  double loss_ = 0;
  int steps_averaged_ = 0;
};

RunOptions options_of(const TrainingJob& job, const JobData& data) {
  return {.workers = static_cast<int>(job.workers.value_or(std::max(1, thread_count() / 4))),
          .checkpoint_every = job.checkpoint_every.value_or(0),
          .validation = job.validate_every ? data.validation.get() : nullptr,
          .validate_every = job.validate_every.value_or(1),
          .team = job.team};
}

RunOutcome train_until_interrupted(TrainingPlan& plan, const JobData& data, const RunFolder& folder,
                                   const TrainingJob& job, const MiningReview& review) {
  JobObserver observer(folder, review);
  const RunOutcome outcome =
      train(plan, {*data.training, data.fingerprint, job.init}, folder, options_of(job, data), observer);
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
  const bool has_bands = is_adjustable(scoring_for(model.pipeline, *validation).protocol);
  report.scores =
      evaluate(model.pipeline, *validation,
               has_bands ? thirds_of_reach(model.pipeline.data().input) : std::vector<double>(), job.team);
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
  const JobData data = open_job_data(job, plan.pipeline);
  const Dataset& training = *data.training;
  const MiningReview review(training, plan.pipeline.data(), plan.pipeline.scoring(), job.truth);

  const bool simulated = is_simulated_dataset(job.data);
  print_status(
      fmt::format("{}: {} parameters, {} {}frames, on {} with {} thread{}{}", plan.pipeline.name(),
                  plan.pipeline.detector().parameter_count(), training.size(), simulated ? "simulated " : "",
                  plan.pipeline.device().name(), thread_count(), thread_count() == 1 ? "" : "s",
                  job.team.size() == 1 ? "" : fmt::format(", as one of {} processes", job.team.size())));
  const RunOutcome outcome = train_until_interrupted(plan, data, folder, job, review);

  ReportContent report = describe_run(plan, folder, outcome, training.size());
  report.simulated = simulated;
  if (is_present(folder.mined())) {
    report.mining = review.report(read_mined_file(folder.mined()).record);
  } else if (!job.truth.empty()) {
    warn("--truth had no effect, because this method mines no boxes");
  }
  add_results(report, folder, job, plan.pipeline.device(), training, data.validation.get());
  write_file(folder.report(), report_html(report));
  if (job.prints_results) print_results(report, folder);
}

void assist_training_job(TrainingPlan& plan, const TrainingJob& job) {
  const JobData data = open_job_data(job, plan.pipeline);
  const WarningScope of_own_frames(print_warning_aloud);
  if (StoppableObserver observer;
      !assist_training(plan, {*data.training, data.fingerprint, job.init}, options_of(job, data), observer)
           .finished())
    throw Interrupted("Stopped.");
  if (data.validation) plan.pipeline.detect(*data.validation, {}, job.team);
}

}  // namespace lode
