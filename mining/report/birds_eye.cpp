#include "mining/birds_eye.h"

#include <algorithm>
#include <cmath>

namespace lode {

double percentile(const PointCloud& points, int column, double share) {
  std::vector<float> values;
  for (std::int64_t i = 0; i < points.size(); ++i) {
    if (std::isfinite(points.row(i)[column])) values.push_back(points.row(i)[column]);
  }
  if (values.empty()) return 0;
  const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

View view_of(const PointCloud& points, std::span<const Box> boxes, int pixels) {
  constexpr double kFarthest = 150;
  constexpr double kSmallest = 30;
  constexpr double kMargin = 4;
  std::array<double, 2> low{};
  std::array<double, 2> high{};
  const auto include = [&](int axis, double value) {
    low[axis] = std::clamp(value, -kFarthest, low[axis]);
    high[axis] = std::clamp(value, high[axis], kFarthest);
  };
  for (const int axis : {0, 1}) {
    for (const double share : {0.03, 0.97}) include(axis, percentile(points, axis, share));
    for (const Box& box : boxes) include(axis, axis == 0 ? box.x : box.y);
  }
  const double side = std::max({high[0] - low[0], high[1] - low[1], kSmallest}) + 2 * kMargin;
  return {low[0] - kMargin / 2 + side, (low[1] + high[1] + side) / 2, side, pixels};
}

Raster<std::uint8_t> shades_of(const PointCloud& points, const View& view) {
  constexpr double kMetresAShade = 0.3;
  const double ground = percentile(points, 2, 0.1);
  Raster<std::uint8_t> shades(view.pixels, view.pixels);
  for (std::int64_t i = 0; i < points.size(); ++i) {
    const float* point = points.row(i);
    const double row = view.row(point[0]);
    const double column = view.column(point[1]);
    if (!(row >= 0 && row < view.pixels && column >= 0 && column < view.pixels && std::isfinite(point[2])))
      continue;
    std::uint8_t& shade = shades.at(static_cast<int>(column), static_cast<int>(row));
    shade = std::max(shade, static_cast<std::uint8_t>(std::clamp(1 + (point[2] - ground) / kMetresAShade, 1.0,
                                                                 kShades.size() - 1.0)));
  }
  return shades;
}

}  // namespace lode
