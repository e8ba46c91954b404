#pragma once

#include <vector>

#include "streets/terrain.h"

namespace lode::streets {

/// How far from the sensor a street is furnished, in metres.
inline constexpr double kReach = 72;

/// A prop whose parts are in the sensor's frame.
struct PlacedProp {
  Prop prop;
  Box box;
};

/// Fills a terrain with traffic, people and scenery. No two boxes overlap, and none holds the sensor.
/// `largeness` is that of the region's cars, from 0 to 1.
std::vector<PlacedProp> lay_out(const Terrain& terrain, double largeness, Dice& dice);

}  // namespace lode::streets
