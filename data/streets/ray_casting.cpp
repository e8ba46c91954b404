// Works like a depth buffer: each part is tried only on the rays that its bounds cover, and each ray keeps
// its nearest hit. Whether that hit returns an echo is decided last.

#include "streets/ray_casting.h"

#include <numeric>

#include "data/geometry.h"
#include "simulator/chord.h"

namespace lode::streets {
namespace {

constexpr float kMaxRange = 80;
constexpr int kGround = -1;

struct Hit {
  float distance = kMaxRange;
  /// The share of the light that comes back, and the intensity that the sensor reports for it.
  float brightness = 0, intensity = 0;
  int prop = kGround;
};

Chord chord_through(const Part& part, const Vector3& origin, const Vector3& direction) {
  Chord chord(origin, direction);
  if (part.form == Form::ball) {
    chord.within_radius({1, 1, 1});
    return chord;
  }
  chord.within_slab({0, 0, 1});
  if (chord.is_empty()) return chord;
  if (part.form == Form::rod) {
    chord.within_radius({1, 1, 0});
    return chord;
  }
  chord.behind_leaning_side(1, 0, part.trim.front);
  chord.behind_leaning_side(-1, 0, part.trim.back);
  chord.behind_leaning_side(0, 1, part.trim.sides);
  chord.behind_leaning_side(0, -1, part.trim.sides);
  constexpr double kToCorner = 0.7072;
  if (part.trim.rounding > 0 && !chord.is_empty())
    chord.within_radius({1, 1, 0}, kToCorner + part.trim.rounding * (0.5 - kToCorner));
  return chord;
}

/// The rays that may meet a part.
struct Window {
  Span azimuths, slopes;
  double nearest;
};

Window window_of(const Part& part) {
  const Vector3 centre = part.placement({});
  const double distance = planar_length(centre.x, centre.y);
  Span tangents, heights = {centre.z, centre.z}, depths = {distance, distance};
  double farthest = 0;
  for (int corner = 0; corner < 8; ++corner) {
    const Vector3 point = part.placement({corner % 2 - 0.5, corner / 2 % 2 - 0.5, corner < 4 ? -0.5 : 0.5});
    const double depth = (point.x * centre.x + point.y * centre.y) / distance;
    const double tangent = (point.y * centre.x - point.x * centre.y) / distance / std::max(depth, 1e-3);
    const auto widen = [](Span& span, double value) {
      span = {std::min(span.low, value), std::max(span.high, value)};
    };
    widen(tangents, tangent);
    widen(heights, point.z);
    widen(depths, depth);
    farthest = std::max(farthest, planar_length(point.x, point.y));
  }
  const double azimuth = math::atan2(centre.y, centre.x);
  // A long wall beside the sensor reaches behind it.
  if (depths.low < 0.1) return {around(azimuth, 2 * math::kPi), {-HUGE_VAL, HUGE_VAL}, 0};
  return {{azimuth + math::atan2(tangents.low, 1.0), azimuth + math::atan2(tangents.high, 1.0)},
          {std::min(heights.low / depths.low, heights.low / farthest),
           std::max(heights.high / depths.low, heights.high / farthest)},
          depths.low};
}

class Caster {
 public:
  Caster(const Sensor& sensor, RandomKey key) : sensor_(sensor), key_(key), hits_(sensor.rays.size()) {}

  /// Walks outwards along each column. The ground hides every ray that is lower than its highest slope so
  /// far.
  void cast_at(const Terrain& terrain) {
    Dice dice(key_.fork("ground"));
    const double asphalt = dice(0.08, 0.35);
    for (int column = 0; column < sensor_.columns(); ++column) {
      int index = sensor_.starts[column];
      const int end = sensor_.starts[column + 1];
      if (index == end) continue;
      const Ray heading = sensor_.rays[index];
      double near = 0;
      double near_height = -sensor_.height;
      while (index < end && near < kMaxRange) {
        const double far = near * 1.035 + 0.2;
        const GroundPoint ground = terrain.ground(far * heading.x, far * heading.y);
        const double rise = (ground.height - near_height) / (far - near);
        for (; index < end && sensor_.rays[index].slope * far <= ground.height; ++index) {
          const double slope = sensor_.rays[index].slope;
          const double grazing = std::max(rise - slope, 1e-4);
          // Blades of grass stand in a ray's way before it reaches the soil, and face it.
          const double blades =
              ground.roughness > 0 ? std::min(ground.roughness / grazing, 1.0) * dice(0, 2) : 0;
          const double reflectance = ground.roughness > 0 ? 0.35 : asphalt;
          hits_[index] = {
              static_cast<float>(near + (slope * near - near_height) / grazing - blades),
              static_cast<float>(reflectance * std::min(grazing + 0.06 + 4 * ground.roughness, 1.0)),
              static_cast<float>(reflectance)};
        }
        near = far;
        near_height = ground.height;
      }
    }
  }

  void cast_at(const Part& part, int prop, RandomKey key) {
    const Affine to_cube = part.placement.inverse();
    const Vector3 origin = to_cube({});
    const Window window = window_of(part);
    const int columns = sensor_.columns();
    const auto column_of = [&](double azimuth) {
      return static_cast<int>(std::floor((azimuth + math::kPi) / (2 * math::kPi) * columns));
    };
    for (int turned_column = column_of(window.azimuths.low), last = column_of(window.azimuths.high);
         turned_column <= last; ++turned_column) {
      const int column = (turned_column + columns) % columns;
      const auto end = sensor_.rays.begin() + sensor_.starts[column + 1];
      auto ray = std::ranges::lower_bound(sensor_.rays.begin() + sensor_.starts[column], end,
                                          window.slopes.low, {}, &Ray::slope);
      for (; ray != end && ray->slope <= window.slopes.high; ++ray) {
        const std::ptrdiff_t index = ray - sensor_.rays.begin();
        Hit& hit = hits_[index];
        if (hit.distance < window.nearest) continue;
        const Vector3 direction = turned(to_cube, {ray->x, ray->y, ray->slope});
        const Chord chord = chord_through(part, origin, direction);
        double distance = chord.entry();
        const Surface& surface = part.surface;
        if (distance >= hit.distance || (surface.openness > 0 && key.uniform(index) < surface.openness))
          continue;
        double facing = 0.6;
        if (surface.free_path > 0) {
          distance -= surface.free_path * math::log(1.0 - key.uniform(index));
          if (distance >= std::min<double>(chord.exit(), hit.distance)) continue;
        } else {
          facing = cosine_of_incidence(to_cube, chord.normal(), direction, ray->slope);
        }
        const double returned = surface.reflectance * facing * (1 - surface.gloss * (1 - facing * facing));
        hit = {static_cast<float>(distance), static_cast<float>(returned),
               static_cast<float>((surface.reflectance + returned) / 2), prop};
      }
    }
  }

  Echoes echoes(std::size_t props) const {
    Echoes echoes = {.counts = std::vector<int>(props)};
    echoes.points.values.reserve(4 * hits_.size());
    Dice dice(key_.fork("echoes"));
    for (std::size_t index = 0; index < hits_.size(); ++index) {
      const Hit& hit = hits_[index];
      if (hit.distance >= kMaxRange || hit.distance < sensor_.min_range) continue;
      // The signal falls with the square of the distance, and 1 is where half of the echoes are lost.
      const double signal =
          10 * hit.brightness * sensor_.sensitivity * sensor_.sensitivity / (hit.distance * hit.distance);
      if (!dice.chance((1 - sensor_.dropouts) * signal * signal / (1 + signal * signal))) continue;
      const Ray& ray = sensor_.rays[index];
      // The sum of two even draws is bell-shaped enough, and far cheaper than a normal one.
      const double first = dice(-1, 1);
      const double second = dice(-1, 1);
      // A beam that grazes an edge mixes two ranges.
      const double noise = sensor_.noise * (hit.prop != kGround && dice.chance(0.05) ? 5 : 1);
      const auto distance = static_cast<float>(hit.distance + ray.bias + 1.22 * noise * (first + second));
      const auto intensity =
          static_cast<float>(std::clamp(hit.intensity + 0.05 * (first - second), 0.0, 1.0));
      echoes.points.values.insert(echoes.points.values.end(),
                                  {distance * ray.x, distance * ray.y, distance * ray.slope, intensity});
      if (hit.prop != kGround) ++echoes.counts[hit.prop];
    }
    return echoes;
  }

 private:
  /// The normal and the direction are in the part's cube. A normal leaves it by the transpose of `to_cube`.
  static double cosine_of_incidence(const Affine& to_cube, const Vector3& normal, const Vector3& direction,
                                    double slope) {
    const auto& m = to_cube.rows;
    const Vector3 outside = {dot(normal, {m[0], m[4], m[8]}), dot(normal, {m[1], m[5], m[9]}),
                             dot(normal, {m[2], m[6], m[10]})};
    return std::fabs(dot(normal, direction)) / std::sqrt(dot(outside, outside) * (1 + slope * slope));
  }

  const Sensor& sensor_;
  RandomKey key_;
  std::vector<Hit> hits_;
};

}  // namespace

Echoes cast_rays(const Sensor& sensor, const Terrain& terrain, std::span<const PlacedProp> props,
                 RandomKey key) {
  Caster caster(sensor, key);
  caster.cast_at(terrain);
  // From near to far, so that what is hidden costs little.
  std::vector<int> order(props.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](int index) { return planar_length(props[index].box.x, props[index].box.y); });
  const RandomKey gaps = key.fork("gaps");
  std::uint64_t parts = 0;
  for (const int index : order) {
    for (const Part& part : props[index].prop.parts) caster.cast_at(part, index, gaps.fork(parts++));
  }
  return caster.echoes(props.size());
}

}  // namespace lode::streets
