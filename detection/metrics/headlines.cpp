#include "detection/headlines.h"

#include <algorithm>

#include "detection/metrics.h"

namespace lode {
namespace {

/// KITTI ranks by the middle one of its levels.
const std::string& main_level(const Scores& scores) {
  return scores.levels.at(scores.levels.size() / 2);
}

}  // namespace

Headlines headlines_of(const Scores& scores) {
  Headlines headlines = {.measure = scores.rows.empty() ? "Scores by the " + scores.protocol + " protocol"
                                    : scores.levels.size() > 1 ? "3D AP (R40), " + main_level(scores)
                                                               : "3D AP (R40)"};
  for (const ScoreRow& row : scores.rows) {
    const PrecisionCurve& curve = scores.curve(row.class_name, row.measure, main_level(scores));
    if (row.measure == "3d" && curve.objects > 0) headlines.list.push_back({row.class_name, curve.r40()});
  }
  const bool has_overall = std::ranges::count(scores.figures, "all", &ScoreFigure::subject) > 0;
  for (const auto& [subject, measure, value] : scores.figures) {
    if (scores.rows.empty() && std::isfinite(value) && (subject == "all" || !has_overall))
      headlines.list.push_back({has_overall ? measure : subject + " " + measure, value});
  }
  return headlines;
}

Headlines headlines_of(const Scores& scores, const Dataset& dataset,
                       const std::vector<std::vector<Detection>>& detections, ScoreSettings settings) {
  constexpr std::int64_t kBlocks = 20;
  Headlines headlines = headlines_of(scores);
  if (scores.rows.empty() || scores.frames < dataset.size() || dataset.size() < 2) return headlines;
  settings.distances.clear();
  const SubsetScorer score = subset_scorer(dataset, detections, settings);
  const std::int64_t blocks = std::min(kBlocks, dataset.size());
  for (std::int64_t block = 0; block < blocks; ++block) {
    const Scores rest = score(block * dataset.size() / blocks, (block + 1) * dataset.size() / blocks);
    for (Headline& each : headlines.list)
      each.jackknife.push_back(rest.curve(each.name, "3d", main_level(scores)).r40());
  }
  return headlines;
}

}  // namespace lode
