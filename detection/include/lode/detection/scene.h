#pragma once

// What a backbone makes of a batch, for the head and the second stage to read.

#include <lode/data/sample.h>
#include <lode/engine/host_device.h>
#include <lode/engine/random.h>
#include <lode/engine/tensor.h>
#include <lode/sparse/feature_map.h>
#include <lode/sparse/point_set.h>
#include <lode/sparse/sparse_tensor.h>
#include <lode/sparse/voxelize.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace lode {

struct PointFeatures {
  PointSet set;
  Tensor features;  // [points, channels].
};

/// All of it comes after the batch's backbone_hook.
struct Scene {
  /// The output of each stage of the sparse backbone, the finest first. Empty unless there is a second stage.
  std::vector<SparseTensor> levels;
  /// The same for the virtual points, if they have a stream of their own.
  std::vector<SparseTensor> virtual_levels;
  /// The bird's-eye map that goes into the BEV backbone...
  FeatureMap compressed;
  /// ...and the one that comes out.
  FeatureMap map;
  /// From a backbone on points, as many for each frame, or from a decoder, at the centres of its voxels.
  PointFeatures points;
  /// [voxels], int32: the frame of each voxel or point. A frame without one gets no boxes.
  Tensor voxel_frames;
  /// If set, all this is of the batch so transformed.
  std::optional<GlobalTransform> view;
  /// For what the head draws at random.
  RandomKey key;
};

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

/// What is known of a Scene when the detector is built. The later parts take their sizes from here.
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
