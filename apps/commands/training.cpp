#include "commands/training.h"

#include <fmt/core.h>

#include "cli/command.h"
#include "cli/interruption.h"
#include "cli/progress.h"

namespace lode {
namespace {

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

Scores overall(Scores scores) {
  scores.bands.clear();
  return scores;
}

}  // namespace

TrainResult train_until_interrupted(TrainOptions options) {
  std::optional<InterruptionScope> interruptions;
  // Until it is first asked there is nothing to save, and Ctrl-C must act at once, before --overwrite removes
  // anything.
  options.should_stop = [&] {
    if (!interruptions) interruptions.emplace();
    return InterruptionScope::requested();
  };
  options.reporter = terminal_reporter();
  TrainResult result = names_depth_network(options.model) ? train_depth_network(options) : train(options);
  if (result.was_stopped) {
    throw Interrupted(fmt::format("Stopped after step {} of {}, and saved to {}. Add --resume to continue.",
                                  result.steps_taken, result.steps, options.out.string()));
  }
  return result;
}

void print_results(const TrainResult& result) {
  if (result.is_simulated && (result.scores || !result.depth_scores.empty()))
    print_result("These scores are on simulated data.");
  if (result.scores) {
    print_result(result.baseline_scores ? side_by_side(*result.baseline_scores, *result.scores)
                                        : overall(*result.scores).table());
  } else if (!result.depth_scores.empty()) {
    print_result(result.depth_scores);
  } else {
    print_status("The dataset has no val split, so nothing is scored, and the report shows training frames");
  }
  print_result(fmt::format("Model:  {}\nReport: {}", result.model.string(), result.report.string()));
}

}  // namespace lode
