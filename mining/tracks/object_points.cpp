#include "tracks/object_points.h"

#include <algorithm>
#include <cmath>

#include "data/geometry.h"

namespace lode {
namespace {

std::uint64_t cube_of(const Vector3& point, double side) {
  const auto part = [&](double value) {
    return static_cast<std::uint64_t>(std::floor(value / side) + 0x1p20);
  };
  return part(point.x) << 42U | part(point.y) << 21U | part(point.z);
}

/// From the scan's frame to the box's.
Affine into(const Box& box) {
  return unit_cube_to({box.x, box.y, box.z, 1, 1, 1, box.yaw}).inverse();
}

Box above_ground(Box box) {
  const float clearance = std::min(0.25F, box.height / 4);
  box.z += clearance / 2;
  box.height -= clearance;
  return box;
}

/// How far a detector's side may be off.
float slack_of(const Box& box) {
  return std::min(0.25F, box.width / 6);
}

Box shifted(Box box, double along, double across, double turn) {
  const Vector3 centre = into(box).inverse()({along, across, 0});
  box.x = static_cast<float>(centre.x);
  box.y = static_cast<float>(centre.y);
  box.yaw = static_cast<float>(math::wrap_angle(box.yaw + turn));
  return box;
}

/// The ends of the points along a direction, without strays and mirrors.
std::array<double, 2> extent_of(const std::vector<Vector3>& points, double angle) {
  const double cos = math::cos(angle);
  const double sin = math::sin(angle);
  std::vector<double> places;
  places.reserve(points.size());
  for (const Vector3& point : points) places.push_back(cos * point.x + sin * point.y);
  const auto at = [&](std::int64_t rank) {
    std::ranges::nth_element(places, places.begin() + rank);
    return places[rank];
  };
  const std::int64_t strays = std::ssize(places) / 100;
  return {at(strays), at(std::ssize(places) - 1 - strays)};
}

}  // namespace

std::int64_t points_above_ground(const PointGrid& scan, const Box& box) {
  return std::ssize(scan.points_in(above_ground(box)));
}

std::int64_t ObjectPoints::add(const PointGrid& scan, const Box& box) {
  constexpr std::int64_t kFewestToFace = 10;
  const Affine to_box = into(box);
  const double side = std::max(0.04, box.length / 60.0);
  const std::vector<std::int64_t> near = scan.points_in(widened(above_ground(box), slack_of(box)));
  for (const std::int64_t index : near) {
    const Vector3 point = to_box(position_of(scan.points().row(index)));
    if (cubes_.insert(cube_of(point, side)).second) points_.push_back(point);
  }
  const Vector3 sensor = to_box({});
  // A grazing view shows nothing of a side.
  const double grazing = 0.1 * planar_length(sensor.x, sensor.y);
  const std::array margins = {-sensor.x - box.length / 2, sensor.x - box.length / 2,
                              -sensor.y - box.width / 2, sensor.y - box.width / 2};
  for (std::size_t face = 0; face < margins.size(); ++face)
    is_faced_.at(face) |= margins.at(face) > grazing && std::ssize(near) >= kFewestToFace;
  return std::ssize(near);
}

Box ObjectPoints::fitted(const Box& box) const {
  constexpr std::size_t kFewestPoints = 100;
  // Labels leave about this much room around the points.
  constexpr double kRoom = 0.08;
  // The detector's box is a mean of many, and is no worse a witness than the points.
  constexpr double kPointsShare = 0.5;
  if (points_.size() < kFewestPoints) return box;
  std::array<double, 2> shifts{};
  std::array<double, 2> growths{};
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const double half = (axis == 0 ? box.length : box.width) / 2;
    const auto [low, high] = extent_of(points_, axis == 0 ? 0 : math::kPi / 2);
    // How far each side would move outwards. One that is far inside has been hidden by something else.
    std::array<std::optional<double>, 2> moves = {kRoom - low - half, high + kRoom - half};
    for (std::size_t end = 0; end < 2; ++end) {
      const double move = moves.at(end).value_or(0);
      if (move < -2 * slack_of(box) || (move < 0 && !is_faced_.at(2 * axis + end))) moves.at(end).reset();
    }
    // With one side measured, the box keeps its size.
    const double back = moves[0].value_or(-moves[1].value_or(0));
    const double front = moves[1].value_or(-back);
    shifts.at(axis) = kPointsShare * (front - back) / 2;
    growths.at(axis) = kPointsShare * (front + back);
  }
  Box result = shifted(box, shifts[0], shifts[1], 0);
  result.length += static_cast<float>(growths[0]);
  result.width += static_cast<float>(growths[1]);
  return result;
}

std::optional<Box> ObjectPoints::find_in(const PointGrid& scan, const Box& guess, double reach) const {
  constexpr std::size_t kMostTried = 200;
  constexpr double kFewestMatches = 5;
  const double step = std::clamp(guess.width / 8.0, 0.1, 0.25);
  std::unordered_set<std::uint64_t> fine;
  std::unordered_set<std::uint64_t> coarse;
  for (const Vector3& point : points_) {
    fine.insert(cube_of(point, step));
    coarse.insert(cube_of(point, 2 * step));
  }
  const std::vector<std::int64_t> near =
      scan.points_in(widened(above_ground(guess), static_cast<float>(reach)));
  const std::size_t stride = near.size() / kMostTried + 1;
  const auto matches = [&](const Box& box) {
    const Affine to_box = into(box);
    double count = 0;
    for (std::size_t index = 0; index < near.size(); index += stride) {
      const Vector3 point = to_box(position_of(scan.points().row(near[index])));
      count += (static_cast<double>(fine.count(cube_of(point, step))) +
                static_cast<double>(coarse.count(cube_of(point, 2 * step)))) /
               2;
    }
    return count * static_cast<double>(stride);
  };

  Box best = guess;
  double most = matches(guess);
  const auto consider = [&](const Box& box) {
    // It takes a clear gain to leave the expected place.
    if (const double count = matches(box); count > 1.03 * most) {
      most = count;
      best = box;
    }
  };
  const int steps = static_cast<int>(reach / step);
  for (int along = -steps; along <= steps; ++along) {
    for (int across = -steps; across <= steps; ++across)
      consider(shifted(guess, along * step, across * step, 0));
  }
  for (const double sign : {-1, 1}) {
    consider(shifted(best, sign * step / 2, 0, 0));
    consider(shifted(best, 0, sign * step / 2, 0));
    if (guess.length > 1.5 * guess.width) consider(shifted(best, 0, 0, sign * 0.05));
  }
  const auto inside = static_cast<double>(points_above_ground(scan, best));
  return most >= kFewestMatches && 2 * most >= inside ? std::optional(best) : std::nullopt;
}

}  // namespace lode
