#pragma once

#include <lode/data/point_cloud.h>

#include "simulator/scene.h"

namespace lode {

/// How much of a thing shows in the quarter of the circle that lies ahead.
struct Visibility {
  /// The rays that would meet it if it stood alone.
  std::int64_t alone = 0;
  /// Those that meet nothing else first.
  std::int64_t seen = 0;
};

struct SimulatedScan {
  PointCloud points;
  /// One for each thing of the scene.
  std::vector<Visibility> visibility;
};

/// Casts the rays of a spinning scanner with 64 beams, spaced like those of KITTI's Velodyne HDL-64E, over
/// the full circle or the quarter ahead. The quarter's points are the same either way.
SimulatedScan scan_scene(const Street& scene, bool full_circle, RandomKey key);

}  // namespace lode
