#include "keypoints/keypoint_geometry.h"

#include <lode/engine/ops.h>

#include <cmath>

#include "detection/candidates.h"
#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"

namespace lode {
namespace {

/// The two cells on either side of a place along one axis, and their weights.
struct Between {
  std::int64_t cells[2];
  float weights[2];

  LODE_HOST_DEVICE Between(float place, std::int64_t size) {
    const auto last = static_cast<float>(size - 1);
    const float low = ::fminf(::fmaxf(::floorf(place), 0), last);
    const float high = ::fminf(::fmaxf(::floorf(place) + 1, 0), last);
    cells[0] = static_cast<std::int64_t>(low);
    cells[1] = static_cast<std::int64_t>(high);
    // With one cell twice, the weights would cancel.
    weights[0] = low == high ? 0 : high - place;
    weights[1] = low == high ? 0 : place - low;
  }
};

struct FindCorners {
  const float* keypoints;
  std::int64_t per_frame;
  MapGeometry map;
  std::int32_t* cells;  // Both are [rows, 4].
  float* weights;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const Between x(map.column_of(keypoints[3 * row]), map.columns);
    const Between y(map.row_of(keypoints[3 * row + 1]), map.rows);
    for (int corner = 0; corner < 4; ++corner) {
      const std::int64_t line = row / per_frame * map.rows + y.cells[corner / 2];
      cells[4 * row + corner] = static_cast<std::int32_t>(line * map.columns + x.cells[corner % 2]);
      weights[4 * row + corner] = y.weights[corner / 2] * x.weights[corner % 2];
    }
  }
};

template <class T>
struct BlendCorners {
  const T* corners;
  const float* weights;
  std::int64_t channels;
  T* result;

  LODE_HOST_DEVICE void operator()(std::int64_t row, std::int64_t channel) const {
    const T* const value = corners + 4 * row * channels + channel;
    const float* const weight = weights + 4 * row;
    result[row * channels + channel] = value[0] * weight[0] + value[channels] * weight[1] +
                                       value[2 * channels] * weight[2] + value[3 * channels] * weight[3];
  }
};

/// From corners [rows * 4, channels] and their float32 weights [rows * 4] to [rows, channels].
Tensor blend(const Tensor& corners, const Tensor& weights) {
  const Tensor values = corners.detach().contiguous();
  const std::int64_t rows = values.size(0) / 4;
  const std::int64_t channels = values.size(1);
  const Tensor result = Tensor::empty({rows, channels}, values.dtype(), values.device());
  dispatch_real(values.dtype(), [&]<class T>() {
    parallel_for_2d(values.device(), rows, channels,
                    BlendCorners<T>{values.data<T>(), weights.data<float>(), channels, result.data<T>()});
  });
  return record("sample_map", result, {corners}, [weights, rows, channels](const Tensor& gradient) {
    const Tensor shares = reshape(weights.to(gradient.dtype()), {rows, 4, 1});
    return std::vector{reshape(reshape(gradient, {rows, 1, channels}) * shares, {4 * rows, channels})};
  });
}

struct LabelKeypoints {
  const float* keypoints;
  const Candidate* boxes;
  std::int64_t per_frame, boxes_per_frame;
  float margin;
  float* labels;
  float* weights;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    constexpr float kRounding = 1e-5F;
    const float x = keypoints[3 * row];
    const float y = keypoints[3 * row + 1];
    const float z = keypoints[3 * row + 2];
    labels[row] = 0;
    weights[row] = 1;
    for (std::int64_t index = 0; index < boxes_per_frame; ++index) {
      const Candidate& target = boxes[row / per_frame * boxes_per_frame + index];
      const Box& box = target.box;
      const float reach = (box.length + box.width) / 2 + margin;  // Spares most sines and cosines.
      if (target.score < 0 || ::fabsf(x - box.x) > reach || ::fabsf(y - box.y) > reach) continue;
      if (BoxInterior(box, kRounding).contains(x, y, z)) {
        labels[row] = 1;
        weights[row] = target.score;
        return;
      }
      const Box grown = {box.x,  box.y, box.z, box.length + margin, box.width + margin, box.height + margin,
                         box.yaw};
      if (BoxInterior(grown, kRounding).contains(x, y, z)) weights[row] = 0;
    }
  }
};

Tensor checked_keypoints(std::string_view operation, const Tensor& keypoints, std::int64_t frames) {
  require_dtype(operation, "the keypoints", keypoints, DType::float32);
  require_shape(operation, "the keypoints", keypoints, {frames, -1, 3});
  return keypoints.detach().contiguous();
}

}  // namespace

Tensor sample_map(const FeatureMap& map, const MapGeometry& geometry, const Tensor& keypoints) {
  const Tensor points = checked_keypoints("sample_map", keypoints, map.frames());
  require_same_device("sample_map", map.rows, points);
  require(geometry.rows == map.height() && geometry.columns == map.width(),
          "sample_map: the map has {} by {} cells, but its geometry has {} by {}", map.height(), map.width(),
          geometry.rows, geometry.columns);
  const Device device = points.device();
  const ProfileScope profile("sample_map", device);
  const std::int64_t rows = points.size(0) * points.size(1);
  const Tensor cells = Tensor::empty({4 * rows}, DType::int32, device);
  const Tensor weights = Tensor::empty({4 * rows}, DType::float32, device);
  parallel_for(device, rows,
               FindCorners{points.data<float>(), points.size(1), geometry, cells.data<std::int32_t>(),
                           weights.data<float>()});
  return blend(rows_at(map, cells), weights);
}

KeypointTargets keypoint_targets(const Tensor& keypoints, const Tensor& boxes, float margin) {
  const Tensor list = checked_list("keypoint_targets", boxes);
  const Tensor points = checked_keypoints("keypoint_targets", keypoints, boxes.size(0));
  require_alike("keypoint_targets", points, boxes);
  const Device device = points.device();
  const ProfileScope profile("keypoint_targets", device);
  const std::int64_t rows = points.size(0) * points.size(1);
  KeypointTargets targets = {Tensor::empty({rows, 1}, DType::float32, device),
                             Tensor::empty({rows, 1}, DType::float32, device)};
  parallel_for(device, rows,
               LabelKeypoints{points.data<float>(), as_candidates(list), points.size(1), list.size(1), margin,
                              targets.labels.data<float>(), targets.weights.data<float>()},
               512);
  return targets;
}

}  // namespace lode
