#include <lode/engine/autograd.h>
#include <lode/engine/parallel_for.h>

#include "backbones/local_features.h"
#include "backbones/pillar_encoder.h"
#include "engine/arguments.h"
#include "engine/dispatch.h"
#include "engine/profile.h"

namespace lode {
namespace {

struct DescribePoints {
  const float* points;
  const std::int32_t* order;
  const std::int32_t* starts;
  const std::int32_t* counts;
  const float* means;
  const std::int32_t* cells;  // Rows of (frame, z, y, x).
  std::int64_t fields, width;
  LocalFrame frame;
  PillarFeatures kind;
  float* features;

  LODE_HOST_DEVICE void operator()(std::int64_t pillar) const {
    const float* const mean = means + pillar * fields;
    const std::int32_t* const cell = cells + pillar * 4;
    for (std::int64_t row = starts[pillar]; row < starts[pillar] + counts[pillar]; ++row) {
      const float* const point = points + order[row] * fields;
      float* const out = features + row * width;
      if (kind == PillarFeatures::local) {
        frame.describe(point, fields, cell, out);
        for (int axis = 0; axis < 3; ++axis)
          out[width - 3 + axis] = (point[axis] - mean[axis]) * (axis < 2 ? 2 / frame.voxel[axis] : 1);
        continue;
      }
      for (std::int64_t field = 0; field < fields; ++field) out[field] = point[field];
      for (int axis = 0; axis < 3; ++axis) {
        const float centre = static_cast<float>(cell[3 - axis]) * frame.voxel[axis] +
                             (frame.voxel[axis] / 2 + frame.origin[axis]);
        out[fields + axis] = point[axis] - mean[axis];
        out[fields + 3 + axis] = point[axis] - centre;
      }
    }
  }
};

template <class T>
struct PillarMax {
  const T* x;
  const std::int32_t* starts;
  const std::int32_t* counts;
  std::int64_t width, slots;
  T* result;
  std::int32_t* winners;  // Rows of x, or -1 for the padding.

  LODE_HOST_DEVICE void operator()(std::int64_t pillar, std::int64_t column) const {
    const std::int32_t first = starts[pillar];
    const std::int32_t count = counts[pillar];
    const bool is_padded = count < slots;
    T best = is_padded ? T{0} : x[first * width + column];
    std::int32_t winner = is_padded ? -1 : first;
    // Backwards, so that the first of equals wins.
    for (std::int32_t row = first + count - 1; row >= first; --row) {
      const T value = x[row * width + column];
      const bool wins = !(value < best);
      best = wins ? value : best;
      winner = wins ? row : winner;
    }
    result[pillar * width + column] = best;
    winners[pillar * width + column] = winner;
  }
};

template <class T>
struct PassToWinners {
  const T* gradient;
  const std::int32_t* winners;
  std::int64_t width;
  T* result;

  LODE_HOST_DEVICE void operator()(std::int64_t pillar, std::int64_t column) const {
    const std::int64_t winner = winners[pillar * width + column];
    if (winner >= 0) result[winner * width + column] = gradient[pillar * width + column];
  }
};

}  // namespace

std::int64_t pillar_feature_count(PillarFeatures kind, std::int64_t fields) {
  return fields + 3 + (kind == PillarFeatures::local ? LocalFrame::kAdded : 3);
}

Tensor pillar_features(const VoxelPoints& pillars, const VoxelGrid& grid, PillarFeatures kind) {
  const Device device = pillars.points.device();
  const ProfileScope profile("pillar_features", device);
  const std::int64_t fields = pillars.points.size(1);
  const std::int64_t width = pillar_feature_count(kind, fields);
  Tensor features = Tensor::zeros({pillars.order.count(), width}, DType::float32, device);
  parallel_for(device, pillars.counts.count(),
               DescribePoints{pillars.points.data<float>(), pillars.order.data<std::int32_t>(),
                              pillars.starts.data<std::int32_t>(), pillars.counts.data<std::int32_t>(),
                              pillars.means.features.data<float>(),
                              pillars.means.sites.coordinates().data<std::int32_t>(), fields, width,
                              LocalFrame::of(grid), kind, features.data<float>()},
               1024);
  return features;
}

Tensor pillar_max(const Tensor& x, const Tensor& starts, const Tensor& counts, std::int64_t slots) {
  constexpr std::string_view kName = "pillar_max";
  require_real(kName, x);
  require_shape(kName, "the rows", x, {-1, -1});
  require_shape(kName, "the counts", counts, {starts.count()});
  require_same_device(kName, x, starts);
  require_same_device(kName, x, counts);
  const Device device = x.device();
  const ProfileScope profile(kName, device);
  const Tensor rows = x.detach().contiguous();
  const Tensor firsts = starts.contiguous();
  const Tensor lengths = counts.contiguous();
  const Dims shape = x.shape();
  const Tensor result = Tensor::empty({starts.count(), shape[1]}, x.dtype(), device);
  const Tensor winners = Tensor::empty(result.shape(), DType::int32, device);
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for_2d(device, result.size(0), shape[1],
                    PillarMax<T>{rows.data<T>(), firsts.data<std::int32_t>(), lengths.data<std::int32_t>(),
                                 shape[1], slots, result.data<T>(), winners.data<std::int32_t>()});
  });
  return record(kName, result, {x}, [winners, shape](const Tensor& gradient) {
    const Tensor passed = Tensor::zeros(shape, gradient.dtype(), gradient.device());
    dispatch_real(gradient.dtype(), [&]<class T>() {
      parallel_for_2d(
          gradient.device(), gradient.size(0), shape[1],
          PassToWinners<T>{gradient.data<T>(), winners.data<std::int32_t>(), shape[1], passed.data<T>()});
    });
    return std::vector{passed};
  });
}

}  // namespace lode
