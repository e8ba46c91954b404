#pragma once

// What a backbone makes of a batch, for the head and the second stage to read.

#include <lode/data/sample.h>
#include <lode/engine/random.h>
#include <lode/engine/tensor.h>
#include <lode/sparse/sparse_tensor.h>

#include <optional>
#include <vector>

#include "sparse/feature_map.h"
#include "sparse/neighbours.h"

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

}  // namespace lode
