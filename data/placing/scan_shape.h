#pragma once

// What a sample of a scan's points tells of its frame. All lengths are in metres, with z up.

#include <lode/data/dataset.h>

#include <optional>
#include <span>
#include <vector>

namespace lode {

using Points = std::span<const Vector3>;

/// A few thousand finite points from all over the scan, moved by `map`. It depends only on the scan.
std::vector<Vector3> sample_points(const PointCloud& scan, const Affine& map);

/// Reorders the values, of which there is at least one.
double quantile_of(std::vector<double>& values, double share);

/// Where the points lie thickest, seen from above.
Vector3 densest_place(Points points);

struct Ground {
  GroundPlane plane;
  /// The shares of the points around the place that lie on it, well above it and well below it.
  double on = 0, above = 0, below = 0;
};

/// The ground around a place, at any height and with a slope of up to 30 degrees.
std::optional<Ground> find_ground(Points points, const Vector3& place);

/// The x and y of the sensor, to within a few metres.
Vector3 find_sensor(Points points, const Vector3& densest, const GroundPlane& ground);

}  // namespace lode
