#pragma once

// The road and the land beside it. A place is given as (along, across): metres down the road from the sensor,
// and to the left of the road's middle.

#include <array>

#include "streets/prop.h"

namespace lode::streets {

enum class District : std::uint8_t { centre, suburb, country };

struct Roadside {
  /// From the middle of the road.
  double kerb = 0;
  /// The strip inside the kerb in which cars park, and their angle to the road.
  double parking_width = 0, parking_angle = 0;
  double kerb_height = 0, pavement_width = 0;
  /// Behind the pavement the land rises or falls by this slope, for `bank_width` metres.
  double bank_slope = 0, bank_width = 0;
  /// Of grass, in metres.
  double roughness = 0;

  double frontage() const { return kerb + pavement_width; }
};

struct GroundPoint {
  double height = 0, roughness = 0;
};

class Terrain {
 public:
  /// The sensor is `sensor_height` above the ground. From 3 m on it stands on the pavement.
  Terrain(double sensor_height, Dice& dice);

  /// The same road made straight and level, so that it can go on for ever, with the sensor looking along it.
  Terrain straightened() const;
  /// For a straightened one: as a sensor sees it that has moved to the left by `y` and turned by `yaw`.
  Terrain seen_from(double y, double yaw) const;
  double sensor_across() const { return sensor_across_; }

  District district() const { return district_; }
  int lanes() const { return lanes_; }
  /// The `across` of a lane's middle.
  double lane(int index) const { return (index - (lanes_ - 1) / 2.0) * lane_width_; }
  /// `side` is 1 for the left and -1 for the right.
  const Roadside& roadside(double side) const { return sides_[side > 0 ? 1 : 0]; }
  /// The stretch in which another road crosses. It may lie out of sight.
  Span crossing() const { return crossing_; }

  // The rest is in the sensor's frame.
  Vector3 place(double along, double across) const;
  double heading(double along) const;
  GroundPoint ground(double x, double y) const;

 private:
  GroundPoint ground_at(double along, double across) const;

  District district_;
  int lanes_;
  double lane_width_;
  std::array<Roadside, 2> sides_;
  Span crossing_;
  double yaw_, cos_, sin_;
  double bend_, sensor_across_;
  double grade_, crest_, tilt_, camber_, swell_;
  double base_ = 0;
};

}  // namespace lode::streets
