#pragma once

#include <lode/data/point_cloud.h>

#include <span>

#include "streets/layout.h"
#include "streets/sensor.h"

namespace lode::streets {

struct Echoes {
  /// x, y, z and intensity, in the sensor's frame.
  PointCloud points;
  /// How many come from each prop.
  std::vector<int> counts;
};

Echoes cast_rays(const Sensor& sensor, const Terrain& terrain, std::span<const PlacedProp> props,
                 RandomKey key);

}  // namespace lode::streets
