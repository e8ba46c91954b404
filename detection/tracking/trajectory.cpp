// One size and one smooth path for an object.

#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "detection/tracks.h"
#include "tracking/kalman.h"

namespace lode {
namespace {

template <class Value>
double weighted_mean(const Tracklet& tracklet, const Value& value) {
  double sum = 0;
  double weights = 0;
  for (const Observation& each : tracklet) {
    sum += each.weight * value(each);
    weights += each.weight;
  }
  return sum / weights;
}

/// The mean of the middle half by weight, which a few wild boxes do not move.
float middle_mean(const Tracklet& tracklet, float Box::* field) {
  std::vector<std::pair<float, double>> values;
  double total = 0;
  for (const Observation& each : tracklet) {
    values.emplace_back(each.box.*field, each.weight);
    total += each.weight;
  }
  std::ranges::sort(values);
  const auto within = [&](double weight) { return std::clamp(weight / total, 0.25, 0.75); };
  double sum = 0;
  double before = 0;
  for (const auto& [value, weight] : values) {
    sum += value * (within(before + weight) - within(before));
    before += weight;
  }
  return static_cast<float>(2 * sum);
}

/// Detectors confuse front and back. This makes the yaws continuous, and lets most of the weight face
/// forwards.
void unwrap_yaws(Tracklet& tracklet) {
  double recent = std::ranges::max(tracklet, {}, &Observation::weight).box.yaw;
  double forwards = 0;
  for (Observation& each : tracklet) {
    const double change = math::wrap_angle(2 * (each.box.yaw - recent)) / 2;
    forwards += each.weight * math::cos(each.box.yaw - recent - change);
    each.box.yaw = static_cast<float>(recent + change);
    recent += change / 3;
  }
  for (Observation& each : tracklet) each.box.yaw += forwards < 0 ? static_cast<float>(math::kPi) : 0;
}

std::optional<Box> parked_box(const Tracklet& tracklet) {
  Box box = tracklet.front().box;
  for (const auto field : {&Box::x, &Box::y, &Box::z, &Box::yaw}) box.*field = middle_mean(tracklet, field);
  // A given box weighs as much as many others. That must not hide how far they lie from it.
  Tracklet level = tracklet;
  for (Observation& each : level) each.weight = std::min<double>(each.weight, 1);
  const double scatter = std::sqrt(weighted_mean(level, [&](const Observation& each) {
    const double distance = planar_length(each.box.x - box.x, each.box.y - box.y);
    return distance * distance;
  }));
  // One that waits and then leaves is seen worst where it has moved most, so its ends are tested apart.
  const auto has_left = [&](std::span<const Observation> end) {
    return std::ranges::all_of(end, [&](const Observation& each) {
      return planar_length(each.box.x - box.x, each.box.y - box.y) > 0.2 + 0.2 * box.length;
    });
  };
  const std::size_t end = std::min<std::size_t>(tracklet.size(), 4);
  const bool moves = scatter > 0.08 + 0.06 * box.length || has_left(std::span(tracklet).first(end)) ||
                     has_left(std::span(tracklet).last(end));
  box.yaw = math::wrap_angle(box.yaw);
  return moves ? std::nullopt : std::optional(box);
}

/// `deviation` is that of an observation of weight 1. `agilities` has one for each scan of the trajectory.
std::vector<Kalman> smoothed_field(const Drive& drive, const Tracklet& tracklet, float Box::* field,
                                   double deviation, std::span<const double> agilities) {
  const std::int64_t first = tracklet.front().scan;
  std::vector<Measurement> series;
  for (std::int64_t step = 0; step < std::ssize(agilities); ++step)
    series.push_back({.time = drive.times[first + step], .agility = agilities[step]});
  for (const Observation& each : tracklet) {
    series[each.scan - first].value = each.box.*field;
    series[each.scan - first].variance = deviation * deviation / std::max(each.weight, 0.01);
  }
  constexpr double kAnyRate = 400;
  return smoothed(series, kAnyRate);
}

}  // namespace

BoxSize size_of(const Tracklet& tracklet) {
  return {middle_mean(tracklet, &Box::length), middle_mean(tracklet, &Box::width),
          middle_mean(tracklet, &Box::height)};
}

Box resized(Box box, const BoxSize& size, const Vector3& sensor) {
  const double cos = math::cos<double>(box.yaw);
  const double sin = math::sin<double>(box.yaw);
  // From -1 to 1. Seen from beside its middle, both ends of a side are measured alike.
  const auto side = [](double offset, float extent) { return std::clamp(offset / extent, -1.0, 1.0); };
  const double along =
      side(cos * (sensor.x - box.x) + sin * (sensor.y - box.y), box.length) * (box.length - size.length) / 2;
  const double across =
      side(cos * (sensor.y - box.y) - sin * (sensor.x - box.x), box.width) * (box.width - size.width) / 2;
  return {static_cast<float>(box.x + cos * along - sin * across),
          static_cast<float>(box.y + sin * along + cos * across),
          box.z,
          size.length,
          size.width,
          size.height,
          box.yaw};
}

Trajectory trajectory_of(const Drive& drive, const Tracklet& tracklet, const BoxSize& size) {
  Tracklet seen = tracklet;
  for (Observation& each : seen) each.box = resized(each.box, size, drive.sensor(each.scan));
  unwrap_yaws(seen);
  const std::size_t scans = seen.back().scan - seen.front().scan + 1;
  Trajectory path = {seen.front().scan, {}, std::vector<Velocity>(scans)};
  if (const std::optional<Box> box = drive.has_poses ? parked_box(seen) : std::nullopt) {
    path.boxes.assign(scans, *box);
    path.is_parked = true;
    return path;
  }

  // In the sensor's frame, each bump and swerve of its vehicle moves all things.
  const double unrest = drive.has_poses ? 1 : 20;
  std::vector<double> agilities(scans, unrest);
  std::vector<Kalman> x;
  std::vector<Kalman> y;
  // The first pass finds where it stands still, and the second holds it there.
  for (int pass = 0; pass < 2; ++pass) {
    x = smoothed_field(drive, seen, &Box::x, 0.06, agilities);
    y = smoothed_field(drive, seen, &Box::y, 0.06, agilities);
    for (std::size_t step = 0; drive.has_poses && step < scans; ++step)
      agilities[step] = std::clamp(planar_length(x[step].rate, y[step].rate) / 2, 0.02, 1.0);
  }
  for (double& agility : agilities) agility /= 50;
  const std::vector<Kalman> z = smoothed_field(drive, seen, &Box::z, 0.04, agilities);
  const std::vector<Kalman> yaw = smoothed_field(drive, seen, &Box::yaw, 0.06 / size.length, agilities);

  double forwards = 0;
  for (std::size_t step = 0; step < scans; ++step)
    forwards += x[step].rate * math::cos(yaw[step].value) + y[step].rate * math::sin(yaw[step].value);
  // Few things go backwards at more than a walking pace.
  const double flip = drive.has_poses && forwards < -1.0 * static_cast<double>(scans) ? math::kPi : 0;
  const auto narrow = [](double value) { return static_cast<float>(value); };
  for (std::size_t step = 0; step < scans; ++step) {
    path.boxes.push_back({narrow(x[step].value), narrow(y[step].value), narrow(z[step].value), size.length,
                          size.width, size.height, narrow(math::wrap_angle(yaw[step].value + flip))});
    path.velocities[step] = {narrow(x[step].rate), narrow(y[step].rate)};
  }
  return path;
}

}  // namespace lode
