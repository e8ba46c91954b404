#pragma once

// What is known of a Scene when the detector is built. The later parts take their sizes from here.

#include <lode/engine/host_device.h>
#include <lode/sparse/voxelize.h>

#include <cstdint>
#include <vector>

namespace lode {

/// A bird's-eye map's lowest corner and cell size in metres, and its size in cells.
struct MapGeometry {
  float origin_x, origin_y, cell_x, cell_y;
  std::int64_t rows, columns;

  LODE_HOST_DEVICE float column_of(float x) const { return (x - origin_x) / cell_x; }
  LODE_HOST_DEVICE float row_of(float y) const { return (y - origin_y) / cell_y; }
};

struct MapShape {
  MapGeometry geometry;
  std::int64_t channels;
};

struct LevelShape {
  /// The size of a cell along each axis, in voxels.
  int stride;
  std::int64_t channels;
};

struct SceneShape {
  VoxelGrid grid;
  /// Empty for a backbone without sparse stages.
  std::vector<LevelShape> levels;
  /// Empty unless the virtual points have a stream of their own.
  std::vector<LevelShape> virtual_levels;
  /// Without channels for a backbone that makes no map.
  MapShape compressed;
  MapShape map;
  /// Of Scene::points, or 0.
  std::int64_t point_channels = 0;
};

}  // namespace lode
