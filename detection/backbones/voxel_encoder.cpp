#include "backbones/voxel_encoder.h"

#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>

#include "backbones/local_features.h"
#include "data/virtual_points.h"
#include "sparse/ahead.h"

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
      is_local_(has_local_features(recipe)),
      fields_(std::ssize(input.fields)),
      source_(std::ranges::find(input.fields, kSourceField) - input.fields.begin()) {}

std::int64_t VoxelEncoder::width(const Section& recipe, const DetectorInput& input) {
  return std::ssize(input.fields) + (has_local_features(recipe) ? LocalFrame::kAdded : 0);
}

SparseTensor VoxelEncoder::encode(std::vector<Tensor> clouds, bool training, Points which) const {
  return encode_each({std::move(clouds)}, training, which).front();
}

std::vector<SparseTensor> VoxelEncoder::encode_each(std::vector<std::vector<Tensor>> batches, bool training,
                                                    Points which) const {
  const auto sources = [&](const Tensor& rows) { return slice(rows, 1, source_, source_ + 1); };
  // A point that is nowhere lies in no voxel, and the host need not wait to count the others.
  for (std::size_t batch = 0; which != Points::all && batch < batches.size(); ++batch) {
    const float wanted = which == Points::measured ? kMeasuredPoint : kVirtualPoint;
    for (Tensor& cloud : batches[batch]) cloud = where(equal(sources(cloud), wanted), cloud, NAN);
  }
  std::vector<SparseTensor> encoded = voxelize_each(batches, grid_, {max_points_, caps_.in_mode(training)});
  for (SparseTensor& voxels : encoded) {
    if (has_sources() && which == Points::all) {
      const Tensor& means = voxels.features;
      voxels.features =
          concatenate({slice(means, 1, 0, source_), kVirtualPoint + less(kVirtualPoint, sources(means)),
                       slice(means, 1, source_ + 1, fields_)},
                      1);
    }
    if (is_local_) voxels.features = local_features(voxels, grid_);
  }
  return encoded;
}

}  // namespace lode
