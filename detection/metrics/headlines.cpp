#include "detection/headlines.h"

#include <algorithm>
#include <array>

#include "detection/metrics.h"

namespace lode {
namespace {

/// KITTI ranks by the middle one of its levels.
const std::string& main_level(const Scores& scores) {
  return scores.levels.at(scores.levels.size() / 2);
}

/// Balanced half-samples, as the copies of each frame. A jackknife would change too few
/// frames to see that AP moves in steps of recall. Blocks of consecutive frames keep a recording together.
std::vector<std::vector<int>> half_samples(std::int64_t frames) {
  // Paley's Hadamard matrices have these orders: the shifts of the squares modulo a prime, and one more
  // column.
  constexpr std::array<std::int64_t, 4> kOrders = {20, 12, 8, 4};
  const auto* const blocks =
      std::ranges::find_if(kOrders, [&](std::int64_t order) { return order <= frames; });
  if (blocks == kOrders.end()) return {};
  const std::int64_t prime = *blocks - 1;
  std::vector<bool> is_square(prime);
  for (std::int64_t root = 1; root < prime; ++root) is_square[root * root % prime] = true;

  std::vector<std::vector<int>> halves;
  for (std::int64_t shift = 0; shift < prime; ++shift) {
    for (const bool side : {false, true}) {
      std::vector<int>& copies = halves.emplace_back();
      for (std::int64_t frame = 0; frame < frames; ++frame) {
        const std::int64_t block = frame * *blocks / frames;
        // Twice, because KITTI's AP falls with the number of objects once they are fewer than 41.
        copies.push_back((block == prime || is_square[(block + shift) % prime]) == side ? 2 : 0);
      }
    }
  }
  return halves;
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
  Headlines headlines = headlines_of(scores);
  if (scores.rows.empty() || scores.frames < dataset.size()) return headlines;
  settings.distances.clear();
  const SubsetScorer score = subset_scorer(dataset, detections, settings);
  for (const std::vector<int>& copies : half_samples(dataset.size())) {
    const Scores half = score(copies);
    for (Headline& each : headlines.list)
      each.halves.push_back(half.curve(each.name, "3d", main_level(scores)).r40());
  }
  return headlines;
}

}  // namespace lode
