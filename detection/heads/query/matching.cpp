#include "heads/query/matching.h"

#include <algorithm>
#include <cmath>

#include "metrics/assignment.h"

namespace lode {
namespace {

double label_cost(double logit) {
  constexpr double kAlpha = 0.25;
  constexpr double kTiny = 1e-12;
  const double p = 1 / (1 + math::exp(-logit));
  return (1 - kAlpha) * p * p * math::log(1 - p + kTiny) - kAlpha * (1 - p) * (1 - p) * math::log(p + kTiny);
}

Box raised(Box box) {
  box.z += box.height / 2;
  return box;
}

/// Whole, and positive whatever the cost, so that no box stays single while a query is free.
std::int64_t gain_of(double cost) {
  constexpr double kLargestCost = 1e4;
  constexpr double kUnits = 0x1p30;
  const double bounded = cost < kLargestCost ? std::max(cost, -kLargestCost) : kLargestCost;
  return std::llround((kLargestCost + 1 - bounded) * kUnits);
}

}  // namespace

std::vector<std::int64_t> match_queries(std::span<const ScoredBox> queries, std::span<const float> logits,
                                        std::span<const TargetBox> boxes, const MapGeometry& map,
                                        const MatchingCosts& costs) {
  const auto columns = static_cast<double>(map.columns);
  const auto rows = static_cast<double>(map.rows);
  Assignment assignment(queries.size());
  for (const TargetBox& target : boxes) {
    const double x = map.column_of(target.box.x) / columns;
    const double y = map.row_of(target.box.y) / rows;
    std::vector<std::int64_t> gains(queries.size());
    for (std::size_t query = 0; query < queries.size() && x >= 0 && x < 1 && y >= 0 && y < 1; ++query) {
      const Box& box = queries[query].box;
      const double distance =
          std::fabs(map.column_of(box.x) / columns - x) + std::fabs(map.row_of(box.y) / rows - y);
      gains[query] =
          gain_of(costs.label * label_cost(logits[query * (logits.size() / queries.size()) + target.label]) +
                  costs.distance * distance - costs.overlap * iou_3d(raised(box), raised(target.box)));
    }
    assignment.add_row(std::move(gains));
  }
  std::vector<std::int64_t> matches(queries.size());
  for (std::size_t query = 0; query < queries.size(); ++query) matches[query] = assignment.row_of(query);
  return matches;
}

}  // namespace lode
