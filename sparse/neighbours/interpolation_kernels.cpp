// The search for the nearest points has no radius to size an index by. So it sorts each frame's points along
// x, and walks outwards from the query until x alone is too far.

#include <lode/engine/autograd.h>
#include <lode/engine/indexing.h>
#include <lode/engine/math.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/profile.h"
#include "neighbours/lanes.h"
#include "neighbours/nearest.h"
#include "sparse/interpolation.h"

namespace lode {
namespace {

struct KeysAlongX {
  const Position* positions;
  const std::int32_t* frames;
  std::int64_t frame_count;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    // The bits of a positive number rise with it, and those of a negative one fall.
    const auto bits = math::detail::same_bits<std::uint32_t>(positions[row].x);
    const std::uint32_t rising = bits >> 31U != 0 ? ~bits : bits | 1U << 31U;
    const std::int64_t frame = frames[row] < 0 || frames[row] >= frame_count ? frame_count : frames[row];
    keys[row] = frame * (std::int64_t{1} << 32U) + rising;
  }
};

struct WalkOutwards {
  const Position* sorted;
  const std::int32_t* order;
  const Span* spans;
  std::int64_t frame_count;
  const Position* queries;
  const std::int32_t* query_frames;
  std::int32_t* rows;
  float* weights;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const Position query = queries[index];
    const std::int32_t frame = query_frames[index];
    const Span span = frame >= 0 && frame < frame_count ? spans[frame] : Span{0, 0};
    std::int32_t right = span.begin;
    for (std::int32_t end = span.end; right < end;) {
      const std::int32_t middle = right + (end - right) / 2;
      if (sorted[middle].x < query.x) {
        right = middle + 1;
      } else {
        end = middle;
      }
    }
    NearestThree nearest;
    const auto visit = [&](std::int32_t place) {
      if (place < span.begin || place >= span.end) return false;
      const Position offset = sorted[place] - query;
      nearest.offer(offset.squared_length(), order[place]);
      return offset.x * offset.x <= nearest.squares[2];
    };
    std::int32_t left = right - 1;
    for (bool goes_left = true, goes_right = true; goes_left || goes_right;) {
      goes_left = goes_left && visit(left--);
      goes_right = goes_right && visit(right++);
    }
    nearest.finish(weights + 3 * index);
    for (int place = 0; place < 3; ++place) rows[3 * index + place] = nearest.numbers[place];
  }
};

template <class T>
struct MixRows {
  const T* features;
  const std::int32_t* rows;
  const float* weights;
  std::int64_t points, k, channels;
  T* result;

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t place, std::int64_t channel) const {
    T total[kLanes] = {};
    for (std::int64_t slot = place * k; slot < (place + 1) * k; ++slot) {
      if (rows[slot] < 0 || rows[slot] >= points) continue;
      const T* const from = features + rows[slot] * channels + channel;
      for (int lane = 0; lane < kLanes; ++lane) total[lane] += from[lane] * weights[slot];
    }
    copy_lanes<kLanes>(total, result + place * channels + channel);
  }
};

template <class T>
struct ShareOfGradient {
  const T* gradient;
  const float* weights;
  std::int64_t k, channels;

  template <int kLanes>
  LODE_HOST_DEVICE void read(std::int64_t slot, std::int64_t channel, T* lanes) const {
    const T* const from = gradient + slot / k * channels + channel;
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = from[lane] * weights[slot];
  }
};

}  // namespace

Blend nearest_three(const PointSet& points, const PointSet& queries) {
  const PointSet set = checked("nearest_three", points);
  const PointSet places = checked("nearest_three", queries);
  require_same_device("nearest_three", set.positions, places.positions);
  const Device device = set.positions.device();
  const ProfileScope profile("nearest_three", device);
  const Tensor keys = Tensor::empty(set.frames.shape(), DType::int64, device);
  parallel_for(device, keys.count(),
               KeysAlongX{Position::in(set.positions), set.frames.data<std::int32_t>(), set.frame_count,
                          keys.data<std::int64_t>()});
  const Groups frames = group_by(keys, set.frame_count, 32);
  const Tensor sorted = gather_rows(set.positions, frames.order);

  const std::int64_t count = places.frames.count();
  Blend blend = {Tensor::empty({count, 3}, DType::int32, device),
                 Tensor::empty({count, 3}, DType::float32, device)};
  parallel_for(
      device, count,
      WalkOutwards{Position::in(sorted), frames.order.data<std::int32_t>(), Span::in(frames.spans),
                   set.frame_count, Position::in(places.positions), places.frames.data<std::int32_t>(),
                   blend.rows.data<std::int32_t>(), blend.weights.data<float>()},
      256);
  return blend;
}

Tensor blend_rows(const Tensor& features, const Blend& blend) {
  require_real("blend_rows", features);
  require_shape("blend_rows", "the features", features, {-1, -1});
  require_dtype("blend_rows", "the rows", blend.rows, DType::int32);
  require_shape("blend_rows", "the rows", blend.rows, {-1, -1});
  require_dtype("blend_rows", "the weights", blend.weights, DType::float32);
  require_shape("blend_rows", "the weights", blend.weights, blend.rows.shape());
  require_same_device("blend_rows", features, blend.rows);
  require_same_device("blend_rows", features, blend.weights);
  require_countable("blend_rows", blend.rows.count());
  const ProfileScope profile("blend_rows", features.device());
  const Tensor x = features.detach().contiguous();
  const Tensor rows = blend.rows.contiguous();
  const Tensor weights = blend.weights.detach().contiguous();
  const std::int64_t points = x.size(0);
  const std::int64_t channels = x.size(1);
  const Tensor result = Tensor::empty({rows.size(0), channels}, x.dtype(), x.device());
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for_lanes(x.device(), rows.size(0), channels,
                       MixRows<T>{x.data<T>(), rows.data<std::int32_t>(), weights.data<float>(), points,
                                  rows.size(1), channels, result.data<T>()},
                       512);
  });
  return record("blend_rows", result, {features}, [rows, weights, points, channels](const Tensor& gradient) {
    const Neighbours slots = {.point_count = points, .rows = rows};
    return std::vector{dispatch_real(gradient.dtype(), [&]<class T>() {
      return sum_by_point<T>(
          ShareOfGradient<T>{gradient.data<T>(), weights.data<float>(), rows.size(1), channels}, slots,
          channels);
    })};
  });
}

}  // namespace lode
