#pragma once

// The simulated scan that all chapters follow.

#include <fmt/core.h>
#include <lode/engine/ops.h>
#include <lode/sparse/voxelize.h>

#include "data/simulator.h"

inline lode::PointCloud the_scan() {
  return lode::simulate_scan(3);
}

/// [points, 4]: x, y, z and intensity.
inline lode::Tensor the_cloud() {
  const lode::PointCloud scan = the_scan();
  return lode::Tensor::from(scan.values, {scan.size(), scan.width()});
}

inline lode::SparseTensor the_voxels() {
  return lode::voxelize({the_cloud()},
                        {.origin = {0, -32, -3}, .voxel = {0.1F, 0.1F, 0.125F}, .cells = {32, 640, 544}});
}
