#include "report/distances.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/spelling.h"
#include "mining/html.h"
#include "report/chart.h"

namespace lode {
namespace {

std::string class_chart(const Scores& scores, std::size_t row, std::size_t level) {
  // The last band has no end, and is drawn as wide as the one before.
  const double end = 2 * scores.bands.back().from - scores.bands[scores.bands.size() - 2].from;
  ChartLine reached = {"blue", "3D AP (R40)", {}};
  ChartLine possible = {"blue dashed", "the most that so few objects allow", {}};
  std::vector<std::string> counts;
  bool is_capped = false;
  for (const DistanceBand& band : scores.bands) {
    const PrecisionCurve& curve = band.rows[row].curves[level];
    counts.push_back(std::to_string(curve.objects));
    if (curve.objects == 0) continue;
    const double most =
        scores.protocol == "kitti" ? std::min(2.5 * static_cast<double>(curve.objects - 1), 100.0) : 100;
    is_capped = is_capped || most < 100;
    for (const double distance : {band.from, std::min(band.to, end)}) {
      reached.points.emplace_back(distance, curve.r40());
      possible.points.emplace_back(distance, most);
    }
  }
  Chart chart = {scores.bands.front().rows[row].class_name,
                 join(counts) + " objects",
                 {0, end, false, "distance, m"},
                 {0, 100, false, "AP, %"},
                 {reached}};
  if (is_capped) chart.lines.push_back(possible);
  return chart_html(chart);
}

}  // namespace

std::string distance_section(const Scores& scores, std::size_t level) {
  if (scores.bands.size() < 2) return "";
  std::string charts;
  for (std::size_t row = 0; row < scores.bands.front().rows.size(); ++row) {
    if (scores.bands.front().rows[row].measure == "3d") charts += class_chart(scores, row, level);
  }
  return section(
      "By distance",
      fmt::format("At the level &ldquo;{}&rdquo;. The last band holds all that lies beyond {:g} m.",
                  escaped(scores.levels[level]), scores.bands.back().from),
      charts);
}

}  // namespace lode
