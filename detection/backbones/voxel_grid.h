#pragma once

#include <lode/detection/detector.h>
#include <lode/sparse/voxelize.h>

#include <array>
#include <cstdint>

namespace lode {

/// What the layers after an encoder need of the grid.
struct GridNeeds {
  /// The cells along x and along y must be multiples of this.
  std::int64_t multiple = 1;
  std::int64_t least_layers = 1;
  std::int64_t headroom = 0;
};

/// Rejects a range that gives no fitting grid, and suggests the nearest that does. `encoder` is the section
/// whose key `size` gave the voxel.
VoxelGrid fit_grid(const Section& recipe, const Section& encoder, const std::array<float, 3>& voxel,
                   const DetectorInput& input, const GridNeeds& needs);

/// The most voxels that a frame keeps: `max_in_training` and `max_in_inference`.
class VoxelCaps {
 public:
  explicit VoxelCaps(const Section& encoder)
      : training_(encoder.get_or<std::int64_t>("max_in_training", 0, kNotNegative)),
        inference_(encoder.get_or<std::int64_t>("max_in_inference", 0, kNotNegative)) {}

  std::int64_t in_mode(bool training) const { return training ? training_ : inference_; }

 private:
  std::int64_t training_;
  std::int64_t inference_;
};

}  // namespace lode
