#include <lode/engine/parallel_for.h>

#include "backbones/local_features.h"
#include "backbones/voxel_encoder.h"
#include "engine/profile.h"

namespace lode {
namespace {

struct LocalFeatures {
  const float* means;
  const std::int32_t* cells;  // Rows of (frame, z, y, x).
  std::int64_t fields;
  LocalFrame frame;
  float* features;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    frame.describe(means + row * fields, fields, cells + row * 4,
                   features + row * (fields + LocalFrame::kAdded));
  }
};

}  // namespace

Tensor local_features(const SparseTensor& means, const VoxelGrid& grid) {
  const Device device = means.features.device();
  const ProfileScope profile("local_features", device);
  const std::int64_t fields = means.features.size(1);
  Tensor features = Tensor::empty({means.sites.count(), fields + LocalFrame::kAdded}, DType::float32, device);
  parallel_for(device, means.sites.count(),
               LocalFeatures{means.features.data<float>(), means.sites.coordinates().data<std::int32_t>(),
                             fields, LocalFrame::of(grid), features.data<float>()});
  return features;
}

}  // namespace lode
