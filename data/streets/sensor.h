#pragma once

#include <vector>

#include "data/streets.h"
#include "streets/prop.h"

namespace lode::streets {

/// It runs along (x, y, slope), where (x, y) has length 1. Distances along it are measured on the level.
struct Ray {
  float x, y, slope;
  /// The error in range that its laser always makes.
  float bias;
};

struct Sensor {
  ScanPattern pattern = ScanPattern::even;
  double height = 0;
  /// The standard deviation of a range.
  double noise = 0;
  /// How far away it sees half of a surface that faces it and reflects a tenth.
  double sensitivity = 0;
  /// The share of the echoes that get lost whatever their strength.
  double dropouts = 0;
  double min_range = 0;

  /// Column by column, and in each by rising slope. The columns divide the circle evenly, from -pi.
  std::vector<Ray> rays;
  /// Where each column begins, and then the number of rays.
  std::vector<int> starts;

  int columns() const { return static_cast<int>(starts.size()) - 1; }
  /// Of the column's middle.
  double azimuth(int column) const { return 2 * math::kPi * (column + 0.5) / columns() - math::kPi; }
};

Sensor draw_sensor(ScanPattern pattern, Dice& dice);

}  // namespace lode::streets
