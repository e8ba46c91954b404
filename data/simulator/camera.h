#pragma once

#include <lode/data/calibration.h>

#include "data/image.h"
#include "simulator/scene.h"

namespace lode {

struct Photograph {
  Image image;
  /// The true depth. The sky has none.
  DepthMap depth;
};

/// Casts a ray through each pixel. To the camera, glass and leaves are solid.
Photograph photograph(const Street& scene, const Calibration& camera, RandomKey key);

/// The fault of depth networks: a pixel within `radius` pixels of an edge may get a depth between the two
/// surfaces.
DepthMap with_edge_noise(const DepthMap& depth, int radius, RandomKey key);

}  // namespace lode
