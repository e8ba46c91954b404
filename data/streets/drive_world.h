#pragma once

// An endless straight street. Its frame is the sensor's at time 0.

#include <map>

#include "data/simulated_drive.h"
#include "streets/layout.h"
#include "streets/sensor.h"

namespace lode::streets {

struct Actor {
  /// At time 0.
  PlacedProp placed;
  std::int64_t track = 0;
  /// Along the road. One that keeps pace moves as the sensor does instead.
  double speed = 0;
  bool keeps_pace = false;
};

class DriveWorld {
 public:
  explicit DriveWorld(const DriveSettings& settings);

  const Sensor& sensor() const { return sensor_; }
  /// From the sensor's frame to the street's.
  Affine sensor_pose(double time) const;
  Terrain terrain_at(double time) const;
  /// How far an actor has come.
  double travel(const Actor& actor, double time) const;
  /// Those within reach of the sensor. The pointers hold until the next call.
  std::vector<const Actor*> actors_near(double time);

 private:
  /// The street is furnished a stretch at a time, when it comes into sight.
  enum class Flow : std::uint8_t { standing, oncoming, walking_along, walking_against, with_sensor };

  double distance(double time) const;
  double speed_of(Flow flow) const;
  std::vector<Actor> furnish(Flow flow, std::int64_t stretch) const;
  bool belongs_to(Flow flow, const PlacedProp& placed) const;

  double top_speed_;
  RandomKey key_;
  Sensor sensor_;
  Terrain terrain_;
  std::map<std::pair<Flow, std::int64_t>, std::vector<Actor>> stretches_;
};

}  // namespace lode::streets
