#pragma once

#include <lode/data/dataset.h>
#include <lode/engine/random.h>

#include <cstdint>
#include <vector>

#include "simulator/solid.h"

namespace lode {

enum class Kind : std::uint8_t { car, pedestrian, cyclist, wall, pole, bush, tree };

/// Something that stands in the scene. A road user's solids lie within its box and reach all its faces.
struct Thing {
  Kind kind;
  Box box;
  std::vector<Solid> solids;
};

/// A thing of a random size and build, standing on the ground at (x, y).
Thing make_thing(Kind kind, double x, double y, double yaw, const GroundPlane& ground, RandomStream& random);

struct Street {
  GroundPlane ground;
  std::vector<Thing> things;
};

/// A street around a sensor at the origin. Road users stand up to `max_distance` ahead and behind.
Street make_street(double max_distance, RandomKey key);

}  // namespace lode
