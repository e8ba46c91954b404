#pragma once

#include <cstdint>
#include <vector>

#include "backbones/voxel_grid.h"

namespace lode {

enum class Points : std::uint8_t { all, measured, virtual_only };

/// From points to one feature vector for each occupied voxel. It has no weights.
class VoxelEncoder {
 public:
  /// Reads `model.voxels`.
  VoxelEncoder(const Section& recipe, const DetectorInput& input, const GridNeeds& needs);

  /// The number of features, known before the grid is.
  static std::int64_t width(const Section& recipe, const DetectorInput& input);

  const VoxelGrid& grid() const { return grid_; }
  /// Whether the points tell if they are virtual. A voxel with any measured point then counts as measured.
  bool has_sources() const { return source_ < fields_; }
  SparseTensor encode(std::vector<Tensor> clouds, bool training, Points which = Points::all) const;
  /// The same for several batches, with one wait for the device.
  std::vector<SparseTensor> encode_each(std::vector<std::vector<Tensor>> batches, bool training,
                                        Points which) const;

 private:
  VoxelGrid grid_;
  VoxelCaps caps_;
  std::int64_t max_points_;
  bool is_local_;
  std::int64_t fields_;
  std::int64_t source_;
};

/// Each mean point as LocalFrame describes it.
Tensor local_features(const SparseTensor& means, const VoxelGrid& grid);

}  // namespace lode
