#pragma once

#include <lode/nn/layers.h>

#include <cstdint>
#include <vector>

#include "backbones/voxel_grid.h"
#include "sparse/voxel_points.h"

namespace lode {

enum class PillarFeatures : std::uint8_t {
  /// The fields; x, y and z less the pillar's mean; x, y and z less its centre.
  published,
  /// Those of LocalFrame; x and y less the pillar's mean, in half pillars; z less the mean.
  local,
};

/// From points to one learned feature vector for each occupied column (PointPillars; Lang et al., CVPR 2019):
/// a linear layer, batch norm and ReLU on each point, and the maximum over the pillar.
///
/// The published network pads each pillar with zeros to a fixed number of slots, and the padding counts in
/// the norm's statistics and in the maximum. This gives the same result from the points alone. With no slots
/// a pillar keeps all its points, and has no padding.
class PillarEncoder : public Module {
 public:
  /// Reads `model.pillars`.
  PillarEncoder(const Section& recipe, const DetectorInput& input, const GridNeeds& needs);

  const VoxelGrid& grid() const { return grid_; }
  std::int64_t width() const { return linear_.weight().size(1); }
  SparseTensor forward(const std::vector<Tensor>& clouds) const;

 private:
  struct Statistics {
    Tensor mean, variance;
  };

  Statistics statistics(const Tensor& features, std::int64_t rows) const;

  VoxelGrid grid_;
  VoxelCaps caps_;
  std::int64_t slots_;
  PillarFeatures kind_;
  Linear linear_;
  BatchNorm norm_;
};

std::int64_t pillar_feature_count(PillarFeatures kind, std::int64_t fields);

/// One row for each entry of `pillars.order`. Those of points that no pillar keeps are zeros.
Tensor pillar_features(const VoxelPoints& pillars, const VoxelGrid& grid, PillarFeatures kind);

/// For each pillar the maximum of its rows of x, which `starts` and `counts` (int32) give, and of zero too if
/// it has fewer than `slots`. No two pillars may share a row. The gradient goes to the first of equal maxima.
Tensor pillar_max(const Tensor& x, const Tensor& starts, const Tensor& counts, std::int64_t slots);

}  // namespace lode
