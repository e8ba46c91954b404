#include "data/geometry.h"
#include "simulator/scene.h"

namespace lode {
namespace {

/// Lays things out in the street's own coordinates: along its middle line, and across it to the left.
class StreetBuilder {
 public:
  StreetBuilder(double max_distance, RandomKey key) : random_(key), reach_(max_distance) {
    constexpr double kSensorHeight = 1.73;
    scene_.ground = {random_.normal(-kSensorHeight, 0.03), random_.normal(0, 0.005),
                     random_.normal(0, 0.008)};
    half_width_ = random_.uniform(5, 10);
    const double heading = random_.normal(0, 0.15);
    const double offset = random_.uniform(0, half_width_ - 4);
    to_lidar_ = {.rotation = static_cast<float>(heading), .translation = {0, offset, 0}};
  }

  Street build() && {
    for (const double side : {-1.0, 1.0}) {
      const double pavement = random_.uniform(3, 9);
      line_with_walls(side * (half_width_ + pavement));
      park_cars(side);
      fill_pavement(side, pavement);
    }
    add_traffic();
    return std::move(scene_);
  }

 private:
  /// The thing is left out if its place is taken.
  void place(Kind kind, double along, double across, double yaw) {
    constexpr float kGap = 0.2F;
    const Vector3 spot = to_lidar_.affine()({along, across, 0});
    Thing thing = make_thing(kind, spot.x, spot.y, yaw + to_lidar_.rotation, scene_.ground, random_);
    if (overlaps_any(widened(thing.box, kGap), taken_)) return;
    taken_.push_back(thing.box);
    scene_.things.push_back(std::move(thing));
  }

  /// Puts up to `most` things in a strip along the street, heading within `spread` of `yaw`.
  void scatter(Kind kind, int most, double from, double to, double yaw, double spread) {
    for (std::int64_t left = random_.below(most + 1); left > 0; --left) {
      const double along = random_.uniform(-reach_, reach_);
      const double across = random_.uniform(from, to);
      place(kind, along, across, yaw + random_.uniform(-spread, spread));
    }
  }

  /// Traffic keeps to the right.
  static double flow(double side) { return side < 0 ? 0 : math::kPi; }

  void line_with_walls(double across) {
    for (double along = -reach_ - 20; along < reach_ + 20;) {
      if (random_.chance(0.75)) place(Kind::wall, along, across + random_.uniform(-0.5, 0.5), 0);
      along += random_.uniform(9, 13);
    }
  }

  void park_cars(double side) {
    const double fullness = random_.uniform(0, 0.6);
    const bool nose_in = random_.chance(0.25);
    const double yaw = flow(side) + (nose_in ? -random_.uniform(0.7, 1.6) : 0);
    for (double along = -reach_; along < reach_;) {
      if (random_.chance(fullness))
        place(Kind::car, along, side * (half_width_ - 0.8), random_.normal(yaw, 0.05));
      along += nose_in ? random_.uniform(3.5, 6) : random_.uniform(5.2, 7);
    }
  }

  void fill_pavement(double side, double width) {
    const double kerb = side * (half_width_ + 0.5);
    const double back = side * (half_width_ + width - 1);
    scatter(Kind::pedestrian, 5, kerb, (kerb + back) / 2, 0, math::kPi);
    scatter(Kind::pole, 10, kerb, kerb + side, 0, 0);
    scatter(Kind::bush, 10, (kerb + back) / 2, back, 0, 0.5);
    scatter(Kind::tree, 5, kerb, back, 0, 0);
    scatter(Kind::tree, 12, back + 3 * side, back + 20 * side, 0, 0);
  }

  void add_traffic() {
    for (const double side : {-1.0, 1.0}) {
      scatter(Kind::car, 4, side * 1.2, side * (half_width_ - 3), flow(side), 0.1);
      scatter(Kind::cyclist, 3, side * (half_width_ - 3.5), side * (half_width_ - 2), flow(side), 0.3);
    }
    scatter(Kind::car, 3, -half_width_, half_width_, 0, math::kPi);
    scatter(Kind::pedestrian, 3, -half_width_, half_width_, 0, math::kPi);
  }

  RandomStream random_;
  double reach_;
  double half_width_ = 0;
  GlobalTransform to_lidar_;
  Street scene_;
  /// It starts with the room that the sensor's own car needs.
  std::vector<Box> taken_ = {{0.5F, 0, 0, 8, 3, 2, 0}};
};

}  // namespace

Street make_street(double max_distance, RandomKey key) {
  return StreetBuilder(max_distance, key).build();
}

}  // namespace lode
