// Ways to have fewer points, and the order of those that stay.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "data/geometry.h"
#include "data/virtual_points.h"
#include "engine/check.h"

namespace lode {
namespace {

/// How many points of each bin stay. The bins from `first_whole` on lose none: it is the nearest for which
/// they, with as many in each nearer bin as it has itself, stay under the budget.
std::vector<std::int64_t> quotas(std::vector<std::int64_t> counts, std::int64_t budget) {
  const auto from = [&](std::int64_t bin) { return std::reduce(counts.begin() + bin, counts.end()); };
  std::int64_t first_whole = 1;
  while (first_whole < std::ssize(counts) && from(first_whole) + first_whole * counts[first_whole] >= budget)
    ++first_whole;
  const std::int64_t left = budget - from(first_whole);
  // Even the last bin is too full. It stays whole all the same, unless it is the only one.
  if (first_whole == std::ssize(counts) && first_whole > 1) --first_whole;
  for (std::int64_t bin = 0; bin < first_whole; ++bin)
    counts[bin] = std::min(counts[bin], left / first_whole);
  return counts;
}

}  // namespace

void thin_by_angle(PointCloud& points, double height, double width) {
  constexpr double kFinest = 0.001;
  require(height >= kFinest && width >= kFinest, "points cannot be thinned to cells finer than {} rad",
          kFinest);
  const std::int64_t count = points.size();
  if (count == 0) return;
  std::vector<int> rows(count);
  std::vector<int> columns(count);
  for (std::int64_t index = 0; index < count; ++index) {
    const Vector3 p = position_of(points.row(index));
    rows[index] = static_cast<int>(std::floor(math::atan2(planar_length(p.x, p.y), p.z) / height));
    columns[index] = static_cast<int>(std::floor(math::atan2(p.y, p.x) / width));
  }
  const auto [top, bottom] = std::ranges::minmax(rows);
  const auto [right, left] = std::ranges::minmax(columns);
  Raster<const float*> lowest(left - right + 1, bottom - top + 1);
  const auto cell_of = [&, top = top, right = right](std::int64_t index) -> const float*& {
    return lowest.at(columns[index] - right, rows[index] - top);
  };
  for (std::int64_t index = 0; index < count; ++index) {
    const float*& best = cell_of(index);
    if (best == nullptr || points.row(index)[2] < best[2]) best = points.row(index);
  }
  std::int64_t index = 0;
  points.keep_if([&](const float* point) { return cell_of(index++) == point; });
}

PointCloud measured_points(PointCloud points) {
  if (const std::optional<std::int64_t> source = points.column(kSourceField))
    points.keep_if([&](const float* point) { return point[*source] != kVirtualPoint; });
  return points;
}

void discard_virtual_points(PointCloud& points, const DiscardSettings& settings, RandomKey key) {
  const std::optional<std::int64_t> source = points.column(kSourceField);
  if (!source || settings.keep >= 1) return;
  const auto bin_of = [&](const float* point) {
    const double place = planar_length(point[0], point[1]) / settings.reach * settings.bins;
    return place < settings.bins ? static_cast<int>(place) : settings.bins - 1;
  };
  std::vector<std::int64_t> counts(settings.bins);
  for (std::int64_t row = 0, count = points.size(); row < count; ++row) {
    if (points.row(row)[*source] == kVirtualPoint) ++counts[bin_of(points.row(row))];
  }
  const auto total = static_cast<double>(std::reduce(counts.begin(), counts.end()));
  std::vector<std::int64_t> wanted = quotas(counts, static_cast<std::int64_t>(settings.keep * total));

  // Taking each point with the chance wanted / left meets the quota exactly, and favours none.
  RandomStream random(key);
  points.keep_if([&](const float* point) {
    if (point[*source] != kVirtualPoint) return true;
    const int bin = bin_of(point);
    const bool stays = random.below(counts[bin]--) < wanted[bin];
    if (stays) --wanted[bin];
    return stays;
  });
}

void put_measured_first(PointCloud& points) {
  const std::optional<std::int64_t> source = points.column(kSourceField);
  if (!source) return;
  std::vector<float> later;
  points.keep_if([&](const float* point) {
    if (point[*source] == kVirtualPoint) later.insert(later.end(), point, point + points.width());
    return point[*source] != kVirtualPoint;
  });
  points.values.insert(points.values.end(), later.begin(), later.end());
}

}  // namespace lode
