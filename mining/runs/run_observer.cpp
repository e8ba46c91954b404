#include "runs/run_observer.h"

#include <fmt/core.h>

#include "data/folders.h"
#include "engine/reporting.h"

namespace lode {
namespace {

std::string scores_in_a_line(std::int64_t epoch, const Scores& scores) {
  if (scores.rows.empty()) return fmt::format("Epoch {}. {}", epoch, scores.table());
  std::string line = fmt::format("Epoch {}, 3D AP (R40)", epoch);
  for (const ScoreRow& row : scores.rows) {
    if (row.measure != "3d") continue;
    line += "  " + row.class_name;
    for (const PrecisionCurve& curve : row.curves) line += fmt::format(" {:.1f}", curve.r40());
  }
  return line;
}

}  // namespace

void ReportingObserver::show(std::string_view note, bool begins) const {
  report_progress(options().reporter, {"Training", step_, steps_, "steps", note, begins});
}

void ReportingObserver::on_start(std::int64_t steps_taken, std::int64_t steps) {
  StoppingObserver::on_start(steps_taken, steps);
  if (steps_taken == steps) {
    report_status(options().reporter, fmt::format("All {} steps were taken already", steps));
  } else {
    report_status(options().reporter, steps_taken > 0
                                          ? fmt::format("Resuming after step {} of {}", steps_taken, steps)
                                          : fmt::format("Starting at the first of {} steps", steps));
  }
  step_ = steps_taken;
  steps_ = steps;
  show("", /*begins=*/true);
  events_.emplace(folder_.path(), steps_taken);
}

void ReportingObserver::on_step(const StepResult& result) {
  // The loss of single steps jumps too much to read.
  steps_averaged_ = std::min(steps_averaged_ + 1, 20);
  loss_ += (result.loss - loss_) / steps_averaged_;
  step_ = result.step;
  events_->add_step(result);
  show(fmt::format("loss {:.3f}", loss_));
  if (options().on_step) options().on_step(result);
}

void ReportingObserver::on_preparing(double share) {
  show(fmt::format("mining, {:.0f}%", 100 * share));
}

void ReportingObserver::on_round() {
  if (!is_present(folder_.mined())) return;
  const MiningRecord record = read_mined_file(folder_.mined()).record;
  report_status(options().reporter,
                fmt::format("Round {}, mined: {}", record.rounds.size(), review_->summary(record)));
}

void ReportingObserver::on_scores(std::int64_t epoch, const Scores& scores) {
  events_->add_scores(step_, scores);
  report_status(options().reporter, scores_in_a_line(epoch, scores));
  if (options().on_scores) options().on_scores(epoch, scores);
}

}  // namespace lode
