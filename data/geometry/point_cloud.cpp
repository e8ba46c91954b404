#include <lode/data/point_cloud.h>

#include <algorithm>
#include <cmath>

namespace lode {

std::optional<std::int64_t> PointCloud::column(std::string_view field) const {
  const auto found = std::ranges::find(fields, field);
  if (found == fields.end()) return std::nullopt;
  return found - fields.begin();
}

void PointCloud::drop_non_finite() {
  // Nearly every scan is whole, and looking is much quicker than moving each point.
  if (std::ranges::all_of(values, [](float value) { return std::isfinite(value); })) return;
  const std::int64_t before = size();
  const std::int64_t columns = width();
  keep_if([&](const float* point) {
    return std::all_of(point, point + columns, [](float value) { return std::isfinite(value); });
  });
  non_finite += before - size();
}

}  // namespace lode
