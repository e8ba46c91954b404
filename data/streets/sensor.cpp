#include "streets/sensor.h"

#include <algorithm>
#include <cmath>

namespace lode::streets {
namespace {

constexpr double kDegree = math::kPi / 180;

float slope_of(double degrees) {
  return static_cast<float>(math::sin(degrees * kDegree) / math::cos(degrees * kDegree));
}

/// Each beam has its own small errors, and fires at its own moment within a column.
void spin(Sensor& sensor, std::vector<double> elevations, int columns, double bias, Dice& dice) {
  for (double& elevation : elevations) elevation += dice(-0.04, 0.04);
  std::ranges::sort(elevations);
  std::vector<Ray> beams;
  for (const double elevation : elevations) {
    const double turn = dice(-1, 1) * math::kPi / columns;
    beams.push_back({static_cast<float>(math::cos(turn)), static_cast<float>(math::sin(turn)),
                     slope_of(elevation), static_cast<float>(dice.normal(0, bias))});
  }
  sensor.starts.resize(columns + 1);
  sensor.rays.reserve(beams.size() * columns);
  for (int column = 0; column < columns; ++column) {
    const auto cos = static_cast<float>(math::cos(sensor.azimuth(column)));
    const auto sin = static_cast<float>(math::sin(sensor.azimuth(column)));
    for (const Ray& beam : beams)
      sensor.rays.push_back(
          {cos * beam.x - sin * beam.y, sin * beam.x + cos * beam.y, beam.slope, beam.bias});
    sensor.starts[column + 1] = static_cast<int>(sensor.rays.size());
  }
}

/// Two blocks of lasers: a third of a degree apart from +2 degrees down, then half a degree apart.
std::vector<double> hdl64_elevations() {
  std::vector<double> elevations;
  for (int beam = 0; beam < 32; ++beam)
    elevations.insert(elevations.end(), {2 - beam / 3.0, -8.83 - beam / 2.0});
  return elevations;
}

/// With a `focus` above 0 the beams crowd around the horizon, as a cubic does around its middle.
std::vector<double> spread_elevations(int beams, Span view, double focus) {
  std::vector<double> elevations;
  const double horizon = std::min(-1.5, view.high - 3);
  const double below = (horizon - view.low) / view.length();
  for (int beam = 0; beam < beams; ++beam) {
    const double share = beam / (beams - 1.0) - below;
    const double t = share / (share < 0 ? below : 1 - below);
    elevations.push_back(horizon + (t * (1 - focus) + t * t * t * t * t * focus) *
                                       (t < 0 ? horizon - view.low : view.high - horizon));
  }
  return elevations;
}

/// Two prisms that turn at unrelated speeds draw petals which never repeat. With one of them turning the
/// whole head, the petals become waves around the circle.
void sweep(Sensor& sensor, double tilt, Dice& dice) {
  constexpr int kColumns = 1440;
  const bool is_all_round = dice.chance(0.4);
  const double half_view = dice(19, 40);
  const int rays = dice.count(20'000, 50'000);
  const Vector3 speed = {dice(0.011, 0.014), -dice(0.0071, 0.0089), dice.angle()};
  std::vector<std::vector<Ray>> columns(kColumns);
  for (int ray = 0; ray < rays; ++ray) {
    const double first = speed.x * ray + speed.z;
    const double second = speed.y * ray;
    const double azimuth = is_all_round ? math::wrap_angle(first)
                                        : half_view * kDegree * (math::cos(first) + math::cos(second)) / 2;
    const double elevation =
        is_all_round ? 20 * math::sin(7.3 * second) : half_view * (math::sin(first) + math::sin(second)) / 2;
    const int column =
        std::clamp(static_cast<int>((azimuth + math::kPi) / (2 * math::kPi) * kColumns), 0, kColumns - 1);
    columns[column].push_back({static_cast<float>(math::cos(azimuth)), static_cast<float>(math::sin(azimuth)),
                               slope_of(elevation + tilt), 0});
  }
  sensor.starts = {0};
  for (std::vector<Ray>& column : columns) {
    std::ranges::stable_sort(column, {}, &Ray::slope);
    sensor.rays.insert(sensor.rays.end(), column.begin(), column.end());
    sensor.starts.push_back(static_cast<int>(sensor.rays.size()));
  }
}

}  // namespace

Sensor draw_sensor(ScanPattern pattern, Dice& dice) {
  if (pattern == ScanPattern::any) pattern = static_cast<ScanPattern>(1 + dice.choose({3.5, 3, 2.7, 0.8}));
  // On a car, a robot, a lorry and a pole.
  constexpr std::array<Span, 4> kMounts = {{{1.6, 2.1}, {0.4, 1.5}, {2.1, 3}, {3, 6}}};
  const bool is_hdl64 = pattern == ScanPattern::hdl64;
  Sensor sensor = {.pattern = pattern,
                   .height = is_hdl64 ? dice(1.62, 1.88) : dice(kMounts[dice.choose({7, 1.5, 0.8, 0.7})]),
                   .noise = dice(0.006, 0.025),
                   .sensitivity = is_hdl64 ? dice(45, 85) : dice(45, 150),
                   .dropouts = dice(0, 0.08),
                   .min_range = dice(0.8, 2.5)};
  const double tilt = -3 * std::max(sensor.height - 2.1, 0.0);
  if (is_hdl64) {
    const int columns = dice.count(1900, 2150);
    spin(sensor, hdl64_elevations(), columns, dice(0.005, 0.025), dice);
  } else if (pattern == ScanPattern::rosette) {
    sweep(sensor, tilt, dice);
  } else {
    const bool is_even = pattern == ScanPattern::even;
    const int beams = std::array{
        16, 32, 40, 64, 128}[is_even ? dice.choose({2.5, 4, 0, 2.5, 1}) : dice.choose({0, 3, 2, 4, 1})];
    const Span view = {tilt - (beams == 16 ? 15 : dice(15, 31)), tilt + dice(8, 17)};
    const int columns = dice.count(900, beams == 128 ? 1300 : 2048);
    const double focus = is_even ? 0 : dice(0.5, 0.78);
    spin(sensor, spread_elevations(beams, view, focus), columns, dice(0, 0.015), dice);
  }
  return sensor;
}

}  // namespace lode::streets
