#include <algorithm>

#include "data/geometry.h"
#include "data/streets.h"
#include "streets/ray_casting.h"

namespace lode {
namespace {

/// Labellers see only the near side of an object, and leave a little room before it.
Box as_labelled(Box box) {
  constexpr double kRoom = 0.06;
  const auto share = static_cast<float>(1 - kRoom / std::max<double>(planar_length(box.x, box.y), 1));
  box.x *= share;
  box.y *= share;
  return box;
}

}  // namespace

const std::vector<std::string>& scan_pattern_names() {
  static const std::vector<std::string> names = {"any", "hdl64", "even", "horizon", "rosette"};
  return names;
}

StreetScene simulate_street(ScanPattern pattern, RandomKey key) {
  constexpr int kFewestToLabel = 4;
  streets::Dice sensor_dice(key.fork("sensor"));
  streets::Dice dice(key.fork("street"));
  const streets::Sensor sensor = streets::draw_sensor(pattern, sensor_dice);
  const streets::Terrain terrain(sensor.height, dice);
  // KITTI's scanner mostly drives among small cars, as it did in Karlsruhe.
  const bool has_small_cars = dice.chance(sensor.pattern == ScanPattern::hdl64 ? 0.9 : 0.25);
  const double largeness = has_small_cars ? dice(0, 0.15) : dice(0.15, 1);
  const std::vector<streets::PlacedProp> props = streets::lay_out(terrain, largeness, dice);
  streets::Echoes echoes = streets::cast_rays(sensor, terrain, props, key.fork("rays"));

  StreetScene scene = {std::move(echoes.points)};
  for (std::size_t index = 0; index < props.size(); ++index) {
    const auto& [prop, box] = props[index];
    if (!prop.class_name.empty() && echoes.counts[index] >= kFewestToLabel)
      scene.objects.push_back({std::string(prop.class_name), as_labelled(box)});
  }
  return scene;
}

}  // namespace lode
