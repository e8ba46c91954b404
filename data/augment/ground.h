#pragma once

#include <lode/data/dataset.h>

#include <optional>
#include <vector>

#include "data/point_grid.h"

namespace lode {

/// Estimates the ground from a scan. The lowest point of most grid cells lies on it: a plane through those
/// gives its overall lie, and the cells around a place correct the plane there. The grid must outlive the
/// map.
class GroundMap {
 public:
  explicit GroundMap(const PointGrid& grid);

  /// Nothing where the scan shows no ground nearby: behind a wall, say.
  std::optional<double> height_at(double x, double y) const;

 private:
  const PointGrid& grid_;
  /// For each cell, its lowest point, or null.
  std::vector<const float*> lowest_;
  GroundPlane plane_;
};

}  // namespace lode
