#include "runs/run_report.h"

#include <fmt/core.h>
#include <lode/engine/detail/threads.h>
#include <lode/engine/log.h>

#include <cmath>

#include "detection/metrics_log.h"
#include "engine/reporting.h"

namespace lode {
namespace {

constexpr std::int64_t kPictures = 6;

// Detectors differ in how high they score, so no one cut suits all. This one leaves about as many boxes as
// there are labels: each mistake then shows both as a false box and as a missed object.
std::optional<float> break_even_score(const std::vector<ReportFrame>& frames) {
  std::vector<float> scores;
  std::size_t labels = 0;
  for (const ReportFrame& frame : frames) {
    labels += frame.sample.boxes.size();
    for (const Detection& found : frame.found) scores.push_back(found.score);
  }
  if (labels == 0 || scores.empty()) return std::nullopt;
  std::ranges::sort(scores, std::greater());
  return std::floor(scores[std::min(labels, scores.size()) - 1] * 100) / 100;
}

}  // namespace

std::vector<ReportCurve> loss_curves(const std::vector<StepResult>& steps) {
  std::vector<ReportCurve> curves;
  for (const StepResult& result : steps) {
    const auto add = [&](const std::string& name, double value) {
      auto curve = std::ranges::find(curves, name, &ReportCurve::name);
      if (curve == curves.end()) curve = curves.insert(curve, {name, {}});
      curve->points.emplace_back(result.step, value);
    };
    add("total", result.loss);
    for (const auto& [name, value] : result.terms) add(name, value);
  }
  return curves;
}

ReportContent describe_run(const TrainingPlan& plan, const RunFolder& folder, const RunOutcome& outcome,
                           std::int64_t training_frames) {
  const Pipeline& pipeline = plan.pipeline;
  return {.title = "Training run: " + pipeline.name(),
          .facts = {{"Parameters", std::to_string(pipeline.detector().parameter_count())},
                    {"Training frames", std::to_string(training_frames)},
                    {"Steps", fmt::format("{} of {} frames", outcome.steps, plan.train.frames_per_step())},
                    {"Seed", std::to_string(plan.train.seed)},
                    {"Training time", duration_text(outcome.seconds)},
                    {"Device", pipeline.device().name()}},
          .losses = loss_curves(read_metrics_log(folder.metrics())),
          .classes = pipeline.data().input.classes,
          .recipe = plan.recipe.yaml()};
}

void add_pictures(ReportContent& report, Pipeline& pipeline, const Dataset& dataset) {
  // Training or scoring has already warned about these frames.
  const WarningScope silence([](std::string_view /*message*/) {});

  for (std::int64_t frame = 0; frame < dataset.size(); frame += divide_up(dataset.size(), kPictures)) {
    Sample sample = read_sample(dataset, frame, pipeline.data().training_set.classes);
    std::vector<Detection> found =
        pipeline.detect(sample.points, sample.name, sample.calibration, sample.other_cameras);
    report.frames.push_back({std::move(sample), std::move(found)});
  }
  report.min_score = break_even_score(report.frames).value_or(report.min_score);
}

void add_baseline_pictures(ReportContent& report, Pipeline& baseline) {
  const WarningScope silence([](std::string_view /*message*/) {});
  std::vector<ReportFrame> before = report.frames;
  for (ReportFrame& frame : before)
    frame.found = baseline.detect(frame.sample.points, frame.sample.name, frame.sample.calibration,
                                  frame.sample.other_cameras);
  // A baseline scores everything lower, and the other model's cut would hide its good boxes.
  const float cut = break_even_score(before).value_or(report.min_score);
  std::vector<ReportFrame> pairs;
  for (std::size_t index = 0; index < before.size(); ++index) {
    before[index].min_score = cut;
    before[index].note = fmt::format("baseline, from score {:g}", cut);
    report.frames[index].note = "with mining";
    pairs.push_back(std::move(before[index]));
    pairs.push_back(std::move(report.frames[index]));
  }
  report.frames = std::move(pairs);
}

}  // namespace lode
