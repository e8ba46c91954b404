#include "networks/voxel_encoder.h"

#include "networks/local_features.h"

namespace lode {
namespace {

Section voxels_of(const Section& recipe) {
  return recipe.section("model").section("voxels");
}

bool has_local_features(const Section& recipe) {
  return voxels_of(recipe).choice("features", {"mean", "local"}, "mean") == "local";
}

}  // namespace

VoxelEncoder::VoxelEncoder(const Section& recipe, const DetectorInput& input, const GridNeeds& needs)
    : grid_(fit_grid(recipe, voxels_of(recipe), voxels_of(recipe).get_array<float, 3>("size", kPositive),
                     input, needs)),
      caps_(voxels_of(recipe)),
      max_points_(voxels_of(recipe).get_or<std::int64_t>("max_points", 0, kNotNegative)),
      is_local_(has_local_features(recipe)) {}

std::int64_t VoxelEncoder::width(const Section& recipe, const DetectorInput& input) {
  return std::ssize(input.fields) + (has_local_features(recipe) ? LocalFrame::kAdded : 0);
}

SparseTensor VoxelEncoder::encode(const std::vector<Tensor>& clouds, bool training) const {
  SparseTensor voxels = voxelize(clouds, grid_, {max_points_, caps_.in_mode(training)});
  if (is_local_) voxels.features = local_features(voxels, grid_);
  return voxels;
}

}  // namespace lode
