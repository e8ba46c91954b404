#include "placing/scan_shape.h"

#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "data/virtual_points.h"

namespace lode {
namespace {

constexpr double kOnGround = 0.15;
/// Farther out, the road no longer lies in one plane.
constexpr int kGroundReach = 16;

double squared_distance(const Vector3& a, const Vector3& b) {
  return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
}

double height_over(const GroundPlane& plane, const Vector3& point) {
  return point.z - plane.height_at(point.x, point.y);
}

/// Mean shift: moves to the mean of the points within the radius, again and again.
Vector3 shifted_to_mean(Points points, Vector3 place, double radius) {
  for (int round = 0; round < 6; ++round) {
    Vector3 sum;
    double count = 0;
    for (const Vector3& point : points) {
      if (squared_distance(point, place) > radius * radius) continue;
      sum = {sum.x + point.x, sum.y + point.y, sum.z + point.z};
      ++count;
    }
    if (count == 0) break;
    place = {sum.x / count, sum.y / count, sum.z / count};
  }
  return place;
}

/// A point that stands for all those of its cell.
struct Lowest {
  Vector3 point;
  double weight = 0;
};

/// The lowest point of each square metre, relative to the place. Near the sensor cells hold more points, and
/// so weigh more.
std::vector<Lowest> lowest_points(Points points, const Vector3& place) {
  constexpr std::size_t kSide = std::size_t{2} * kGroundReach;
  std::vector<Lowest> cells(kSide * kSide);
  for (const Vector3& point : points) {
    if (squared_distance(point, place) >= kGroundReach * kGroundReach) continue;
    const Vector3 local = {point.x - place.x, point.y - place.y, point.z - place.z};
    const auto index = [](double value) {
      return std::min(static_cast<std::size_t>(value + kGroundReach), kSide - 1);
    };
    Lowest& cell = cells[index(local.y) * kSide + index(local.x)];
    if (cell.weight == 0 || local.z < cell.point.z) cell.point = local;
    ++cell.weight;
  }
  std::erase_if(cells, [](const Lowest& cell) { return cell.weight == 0; });
  for (Lowest& cell : cells) cell.weight = std::sqrt(cell.weight);
  return cells;
}

/// By least squares, through those within `tolerance` of another plane. A little damping holds that plane's
/// slopes where the points lie in a line.
GroundPlane fitted(std::span<const Lowest> cells, const GroundPlane& near, double tolerance) {
  Affine equations{{1e-6, 0, 0, 0, 0, 1e-3, 0, 0, 0, 0, 1e-3, 0}};
  for (const auto& [point, weight] : cells) {
    const double residual = height_over(near, point);
    if (std::fabs(residual) > tolerance) continue;
    const std::array<double, 4> terms = {1, point.x, point.y, -residual};
    for (std::size_t i = 0; i < equations.rows.size(); ++i)
      equations.rows[i] += weight * terms[i / 4] * terms[i % 4];
  }
  const Vector3 correction = equations.inverse()({});
  return {near.height + correction.x, near.slope_x + correction.y, near.slope_y + correction.z};
}

/// RANSAC: of the planes through three cells each, the one on which most lie and under which fewest do.
std::optional<GroundPlane> likeliest_plane(std::span<const Lowest> cells) {
  constexpr double kSteepest = 0.58;
  RandomStream random{RandomKey(0)};
  std::optional<GroundPlane> best;
  double best_support = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const auto draw = [&] { return cells[random.below(std::ssize(cells))]; };
    const std::array three = {draw(), draw(), draw()};
    const GroundPlane plane = fitted(three, {}, INFINITY);
    if (!(planar_length(plane.slope_x, plane.slope_y) < kSteepest)) continue;
    double support = 0;
    for (const auto& [point, weight] : cells) {
      const double over = height_over(plane, point) / kOnGround;
      support += weight * (over < -2 ? -0.5 : std::max(0.0, 1 - over * over));
    }
    if (support > best_support) std::tie(best_support, best) = std::pair(support, plane);
  }
  return best;
}

}  // namespace

std::vector<Vector3> sample_points(const PointCloud& scan, const Affine& map) {
  constexpr std::int64_t kMost = 6000;
  const PointCloud measured = scan.column(kSourceField) ? measured_points(scan) : PointCloud();
  const PointCloud& source = scan.column(kSourceField) ? measured : scan;
  const std::int64_t size = source.size();
  const std::int64_t count = std::min(size, kMost);
  // An even stride could keep to one beam.
  RandomStream random{RandomKey(0)};
  std::vector<Vector3> points;
  for (std::int64_t index = 0; index < count; ++index) {
    const Vector3 point = map(position_of(source.row(index * size / count + random.below(size / count))));
    if (std::isfinite(point.x + point.y + point.z)) points.push_back(point);
  }
  return points;
}

double quantile_of(std::vector<double>& values, double share) {
  const auto place = values.begin() + std::llround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

Vector3 densest_place(Points points) {
  const auto median = [&](double Vector3::* axis) {
    std::vector<double> values;
    for (const Vector3& point : points) values.push_back(point.*axis);
    return quantile_of(values, 0.5);
  };
  return shifted_to_mean(points, {median(&Vector3::x), median(&Vector3::y), median(&Vector3::z)}, 12);
}

std::optional<Ground> find_ground(Points points, const Vector3& place) {
  const std::vector<Lowest> cells = lowest_points(points, place);
  constexpr std::ptrdiff_t kFewestCells = 12;
  std::optional<GroundPlane> plane = std::ssize(cells) < kFewestCells ? std::nullopt : likeliest_plane(cells);
  if (!plane) return std::nullopt;
  for (int round = 0; round < 2; ++round) plane = fitted(cells, *plane, kOnGround);
  const std::ptrdiff_t flat_cells = std::ranges::count_if(
      cells, [&](const Lowest& cell) { return std::fabs(height_over(*plane, cell.point)) < kOnGround; });
  if (flat_cells < std::max(kFewestCells, std::ssize(cells) / 5)) return std::nullopt;

  Ground ground = {{place.z + plane->height_at(-place.x, -place.y), plane->slope_x, plane->slope_y}};
  double count = 0;
  for (const Vector3& point : points) {
    if (squared_distance(point, place) >= kGroundReach * kGroundReach) continue;
    const double over = height_over(ground.plane, point);
    ++count;
    ground.on += std::fabs(over) < kOnGround ? 1 : 0;
    ground.above += over > 3 * kOnGround ? 1 : 0;
    ground.below += over < -3 * kOnGround ? 1 : 0;
  }
  for (double* share : {&ground.on, &ground.above, &ground.below}) *share /= count;
  return ground;
}

Vector3 find_sensor(Points points, const Vector3& densest, const GroundPlane& ground) {
  std::vector<Vector3> on_ground;
  std::ranges::copy_if(points, std::back_inserter(on_ground), [&](const Vector3& point) {
    return std::fabs(height_over(ground, point)) < kOnGround;
  });
  const Vector3 middle = shifted_to_mean(on_ground, densest, 15);

  // A scan of one direction is a wedge: its far points lie on one side of the middle, and none on the other.
  constexpr double kFar = 10;
  Vector3 ahead;
  for (const Vector3& point : points) {
    const double distance = std::sqrt(squared_distance(point, middle));
    if (distance > kFar)
      ahead = {ahead.x + (point.x - middle.x) / distance, ahead.y + (point.y - middle.y) / distance};
  }
  const double length = planar_length(ahead.x, ahead.y);
  if (length == 0) return middle;
  const auto along = [&](const Vector3& point) { return (point.x * ahead.x + point.y * ahead.y) / length; };
  std::vector<double> distances;
  std::ranges::transform(points, std::back_inserter(distances), along);
  if (quantile_of(distances, 0.005) < along(middle) - 1.5 * kFar) return middle;

  // Its tip is the nearest ground that the sensor sees, which is about this far from it.
  constexpr double kBlindDistance = 6.5;
  const double near = quantile_of(distances, 0.2);
  std::vector<Vector3> nearest;
  std::ranges::copy_if(points, std::back_inserter(nearest),
                       [&](const Vector3& point) { return along(point) <= near; });
  const Vector3 tip = shifted_to_mean(nearest, middle, INFINITY);
  return {tip.x - kBlindDistance * ahead.x / length, tip.y - kBlindDistance * ahead.y / length};
}

}  // namespace lode
