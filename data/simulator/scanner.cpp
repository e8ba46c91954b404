// Works like a depth buffer: each solid is tried only on the rays that its bounds cover, and each ray keeps
// the nearest echo.

#include "simulator/scanner.h"

#include "data/geometry.h"

namespace lode {
namespace {

constexpr int kBeams = 64;
constexpr int kColumns = 2000;
constexpr double kColumnAngle = 2 * math::kPi / kColumns;
constexpr double kMaxRange = 80;
constexpr double kRangeNoise = 0.015;
constexpr int kGround = -1;

// Columns are numbered from -kColumns / 2, counter-clockwise, with 0 straight ahead.
bool lies_ahead(int column) {
  return std::abs(column) <= kColumns / 8;
}

/// Two blocks of lasers: a third of a degree apart from +2 degrees down, then half a degree apart.
double beam_slope(int beam) {
  constexpr int kBlock = kBeams / 2;
  const double degrees = beam < kBlock ? 2 - beam / 3.0 : -8.83 - (beam - kBlock) / 2.0;
  return math::sin(degrees * math::kPi / 180) / math::cos(degrees * math::kPi / 180);
}

struct Echo {
  /// Measured on the level: a ray is (cos, sin, slope) times this.
  double distance = kMaxRange;
  Material material;
  int thing = kGround;
  /// The last thing found in this ray's way, hidden or not.
  int last_crossed = kGround;
};

class Scanner {
 public:
  Scanner(bool full_circle, RandomKey key)
      : first_(full_circle ? -kColumns / 2 : -kColumns / 8),
        columns_(full_circle ? kColumns : kColumns / 4 + 1),
        key_(key),
        echoes_(static_cast<std::size_t>(columns_) * kBeams) {
    for (int beam = 0; beam < kBeams; ++beam) slopes_[beam] = beam_slope(beam);
    for (int column = first_; column < first_ + columns_; ++column) {
      headings_.push_back({math::cos(column * kColumnAngle), math::sin(column * kColumnAngle), 0});
    }
  }

  void cast_at(const GroundPlane& ground) {
    for_each_ray([&](int beam, int column) {
      const Vector3 ray = direction(beam, column);
      const double descent = ray.z - ground.slope_x * ray.x - ground.slope_y * ray.y;
      if (descent < 0) echo(beam, column) = {std::min(ground.height / descent, kMaxRange), {0.25F}};
    });
  }

  /// Returns how many rays ahead meet this solid, and no earlier one of the same thing.
  std::int64_t cast_at(const Solid& solid, int thing, RandomKey key) {
    const Affine to_shape = solid.placement.inverse();
    const Vector3 origin = to_shape({});
    const Bounds bounds = bounds_of(solid);
    std::int64_t crossed = 0;
    for (int unwrapped = bounds.first_column; unwrapped <= bounds.last_column; ++unwrapped) {
      const int column = (unwrapped + kColumns + kColumns / 2) % kColumns - kColumns / 2;
      if (column < first_ || column >= first_ + columns_) continue;
      for (int beam = 0; beam < kBeams; ++beam) {
        if (slopes_[beam] < bounds.least_slope || slopes_[beam] > bounds.most_slope) continue;
        const Vector3 tip = to_shape(direction(beam, column));
        const double distance =
            entry_distance(solid.shape, origin, {tip.x - origin.x, tip.y - origin.y, tip.z - origin.z});
        if (distance >= kMaxRange || key.uniform(ray_number(beam, column)) < solid.material.openness)
          continue;
        Echo& nearest = echo(beam, column);
        if (nearest.last_crossed != thing && lies_ahead(column)) ++crossed;
        nearest.last_crossed = thing;
        if (distance < nearest.distance) nearest = {distance, solid.material, thing, thing};
      }
    }
    return crossed;
  }

  void collect(SimulatedScan& scan) {
    for_each_ray([&](int beam, int column) {
      const Echo& nearest = echo(beam, column);
      if (nearest.distance >= kMaxRange) return;
      if (nearest.thing != kGround && lies_ahead(column)) ++scan.visibility[nearest.thing].seen;
      RandomStream random(key_.fork(ray_number(beam, column)));
      // Faint echoes get lost: those from afar, and most of all those from the ground, which is met at a
      // graze.
      const double reach = nearest.distance / kMaxRange;
      if (random.chance(0.02 + reach * reach * (nearest.thing == kGround ? 1.5 : 0.3))) return;
      const double distance = random.normal(nearest.distance, kRangeNoise + nearest.material.roughness);
      const double intensity =
          std::clamp(nearest.material.reflectance + random.uniform(-0.08, 0.08), 0.0, 1.0);
      const Vector3 ray = direction(beam, column);
      for (const double value : {distance * ray.x, distance * ray.y, distance * ray.z, intensity}) {
        scan.points.values.push_back(static_cast<float>(value));
      }
    });
  }

 private:
  struct Bounds {
    int first_column, last_column;
    double least_slope, most_slope;
  };

  static Bounds bounds_of(const Solid& solid) {
    const Vector3 centre = solid.placement({});
    const double azimuth = math::atan2(centre.y, centre.x);
    double right = 0;
    double left = 0;
    double radius = 0;
    for (const double along : {-0.5, 0.5}) {
      for (const double across : {-0.5, 0.5}) {
        const Vector3 corner = solid.placement({along, across, 0});
        const double turn = math::wrap_angle(math::atan2(corner.y, corner.x) - azimuth);
        right = std::min(right, turn);
        left = std::max(left, turn);
        radius = std::max(radius, planar_length(corner.x - centre.x, corner.y - centre.y));
      }
    }
    const double nearest = std::max(planar_length(centre.x, centre.y) - radius, 0.1);
    const double farthest = planar_length(centre.x, centre.y) + radius;
    const double bottom = solid.placement({0, 0, -0.5}).z;
    const double top = solid.placement({0, 0, 0.5}).z;
    return {static_cast<int>(std::ceil((azimuth + right) / kColumnAngle)),
            static_cast<int>(std::floor((azimuth + left) / kColumnAngle)),
            std::min(bottom / nearest, bottom / farthest), std::max(top / nearest, top / farthest)};
  }

  template <class Visit>
  void for_each_ray(Visit visit) {
    for (int beam = 0; beam < kBeams; ++beam) {
      for (int column = first_; column < first_ + columns_; ++column) visit(beam, column);
    }
  }

  static int ray_number(int beam, int column) { return beam * kColumns + column + kColumns / 2; }
  Echo& echo(int beam, int column) { return echoes_[beam * columns_ + column - first_]; }
  Vector3 direction(int beam, int column) const {
    return {headings_[column - first_].x, headings_[column - first_].y, slopes_[beam]};
  }

  int first_;
  int columns_;
  RandomKey key_;
  std::array<double, kBeams> slopes_{};
  std::vector<Vector3> headings_;
  std::vector<Echo> echoes_;
};

}  // namespace

SimulatedScan scan_scene(const Street& scene, bool full_circle, RandomKey key) {
  Scanner scanner(full_circle, key.fork("noise"));
  SimulatedScan scan{.visibility = std::vector<Visibility>(scene.things.size())};
  scanner.cast_at(scene.ground);
  const RandomKey gaps = key.fork("gaps");
  std::uint64_t solids = 0;
  for (int thing = 0; thing < std::ssize(scene.things); ++thing) {
    for (const Solid& solid : scene.things[thing].solids) {
      scan.visibility[thing].alone += scanner.cast_at(solid, thing, gaps.fork(solids++));
    }
  }
  scanner.collect(scan);
  return scan;
}

}  // namespace lode
