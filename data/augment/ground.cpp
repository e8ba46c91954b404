#include "augment/ground.h"

#include <algorithm>
#include <cmath>

#include "data/geometry.h"

namespace lode {
namespace {

double quantile(std::vector<double> values, double share) {
  const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

/// The least-squares correction of a plane, from the points within `tolerance` of it.
GroundPlane refined(const GroundPlane& plane, const std::vector<const float*>& points, double tolerance) {
  // The normal equations A c + t = 0. They start from a diagonal that holds the slopes back more than the
  // height, so that few points, or points in a line, still give one answer.
  Affine equations{{1, 0, 0, 0, 0, 100, 0, 0, 0, 0, 100, 0}};
  for (const float* point : points) {
    const double residual = point[2] - plane.height_at(point[0], point[1]);
    if (std::fabs(residual) > tolerance) continue;
    const std::array<double, 4> terms = {1, point[0], point[1], -residual};
    for (std::size_t i = 0; i < equations.rows.size(); ++i) equations.rows[i] += terms[i / 4] * terms[i % 4];
  }
  const Vector3 correction = equations.inverse()({});
  return {plane.height + correction.x, plane.slope_x + correction.y, plane.slope_y + correction.z};
}

GroundPlane fit_plane(const std::vector<const float*>& lowest) {
  // Farther out, few beams meet the ground and most cells hold walls and trees.
  constexpr double kTrustedDistance = 40;
  std::vector<const float*> points;
  std::vector<double> heights;
  for (const float* point : lowest) {
    if (point == nullptr || planar_length(point[0], point[1]) > kTrustedDistance) continue;
    points.push_back(point);
    heights.push_back(point[2]);
  }
  if (points.empty()) return {};
  GroundPlane plane{.height = quantile(heights, 0.3)};
  for (const double tolerance : {0.5, 0.3, 0.2, 0.15}) plane = refined(plane, points, tolerance);
  return plane;
}

}  // namespace

GroundMap::GroundMap(const PointGrid& grid) : grid_(grid), lowest_(grid.cell_count()) {
  for (int cell = 0; cell < grid.cell_count(); ++cell) {
    for (const std::int64_t index : grid.points_in_cell(cell)) {
      const float* point = grid.points().row(index);
      if (lowest_[cell] == nullptr || point[2] < lowest_[cell][2]) lowest_[cell] = point;
    }
  }
  plane_ = fit_plane(lowest_);
}

std::optional<double> GroundMap::height_at(double x, double y) const {
  constexpr std::size_t kFewestCells = 4;
  // With distance the beams' rings lie farther apart, and the road strays farther from the plane.
  const double distance = planar_length(x, y);
  const double radius = 2 + 0.06 * distance;
  const double tolerance = 0.25 + 0.01 * distance;
  std::vector<double> residuals;
  grid_.for_cells_near(x, y, radius, [&](int cell) {
    const float* point = lowest_[cell];
    if (point == nullptr || planar_length(point[0] - x, point[1] - y) > radius) return;
    const double residual = point[2] - plane_.height_at(point[0], point[1]);
    if (std::fabs(residual) < tolerance) residuals.push_back(residual);
  });
  if (residuals.size() < kFewestCells) return std::nullopt;
  // Below the median, since kerbs and the undersides of objects only ever raise a cell.
  return plane_.height_at(x, y) + quantile(std::move(residuals), 0.35);
}

}  // namespace lode
