#include <lode/engine/ops.h>

#include <cmath>

#include "engine/arguments.h"
#include "engine/dispatch.h"
#include "engine/profile.h"
#include "neighbours/lanes.h"
#include "neighbours/pooling.h"

namespace lode {
namespace {

// A source gives some channels of a pair: `read<kLanes>(pair, first_channel, lanes)`.

/// values[row] + offset * slopes.
template <class T>
struct LinearSource {
  const T* values;
  const T* slopes;
  const std::int32_t* rows;
  const Position* offsets;
  std::int64_t channels;

  template <int kLanes>
  LODE_HOST_DEVICE void read(std::int64_t pair, std::int64_t channel, T (&lanes)[kLanes]) const {
    if (rows[pair] < 0) {
      for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = 0;
      return;
    }
    const T* const value = values + rows[pair] * channels + channel;
    const T* const slope = slopes + channel;
    const T x = offsets[pair].x;
    const T y = offsets[pair].y;
    const T z = offsets[pair].z;
    T sum[kLanes];
    for (int lane = 0; lane < kLanes; ++lane)
      sum[lane] = value[lane] + x * slope[lane] + y * slope[channels + lane] + z * slope[2 * channels + lane];
    copy_lanes<kLanes>(sum, lanes);
  }
};

/// Stored rows, negated where the sign is negative.
template <class T>
struct SignedSource {
  const T* x;
  const T* signs;
  std::int64_t channels;

  template <int kLanes>
  LODE_HOST_DEVICE void read(std::int64_t pair, std::int64_t channel, T (&lanes)[kLanes]) const {
    copy_lanes<kLanes>(x + pair * channels + channel, lanes);
    finish<kLanes>(channel, lanes);
  }
  template <int kLanes>
  LODE_HOST_DEVICE void finish(std::int64_t channel, T (&lanes)[kLanes]) const {
    T sign[kLanes];
    copy_lanes<kLanes>(signs + channel, sign);
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = sign[lane] < 0 ? -lanes[lane] : lanes[lane];
  }
};

/// The gradient of a maximum: a query's goes to the pair that won.
template <class T>
struct WinnerGradient {
  const T* gradient;
  const std::int32_t* winners;
  const std::int32_t* queries;
  std::int64_t channels;

  template <int kLanes>
  LODE_HOST_DEVICE void read(std::int64_t pair, std::int64_t channel, T (&lanes)[kLanes]) const {
    const std::int64_t first = queries[pair] * channels + channel;
    const auto own = static_cast<std::int32_t>(pair);
    for (int lane = 0; lane < kLanes; ++lane) {
      const T value = gradient[first + lane];
      lanes[lane] = winners[first + lane] == own ? value : T{0};
    }
  }
};

/// The gradient of a ReLU, from its result.
template <class T>
struct ReluGradient {
  const T* gradient;
  const T* result;
  std::int64_t channels;

  template <int kLanes>
  LODE_HOST_DEVICE void read(std::int64_t pair, std::int64_t channel, T (&lanes)[kLanes]) const {
    const std::int64_t first = pair * channels + channel;
    for (int lane = 0; lane < kLanes; ++lane) {
      const T value = gradient[first + lane];
      lanes[lane] = result[first + lane] == 0 ? T{0} : value;
    }
  }
};

template <int kLanes, class T>
LODE_HOST_DEVICE void add_bias_and_rectify(const T* bias, T (&lanes)[kLanes]) {
  for (int lane = 0; lane < kLanes; ++lane) {
    const T sum = lanes[lane] + bias[lane];
    lanes[lane] = sum <= 0 ? T{0} : sum;
  }
}

/// The first largest value of a query's pairs. A NaN wins, so that it is noticed.
template <class T, int kLanes>
struct Maximum {
  T values[kLanes];
  std::int32_t pairs[kLanes];

  template <class Source>
  LODE_HOST_DEVICE Maximum(const Source& source, const std::int32_t* ends, std::int64_t query,
                           std::int64_t channel) {
    const std::int32_t begin = query == 0 ? 0 : ends[query - 1];
    source.read(begin, channel, values);
    for (int lane = 0; lane < kLanes; ++lane) pairs[lane] = begin;
    for (std::int32_t pair = begin + 1; pair < ends[query]; ++pair) {
      T next[kLanes];
      source.read(pair, channel, next);
      for (int lane = 0; lane < kLanes; ++lane) {
        // No short cut, which would be a branch.
        const bool wins = (next[lane] > values[lane]) | std::isnan(next[lane]);  // NOLINT
        pairs[lane] = wins ? pair : pairs[lane];
        values[lane] = wins ? next[lane] : values[lane];
      }
    }
  }

  LODE_HOST_DEVICE void store(std::int64_t first, T* result, std::int32_t* winners) const {
    copy_lanes<kLanes>(values, result + first);
    copy_lanes<kLanes>(pairs, winners + first);
  }
};

template <class T>
struct PoolLinear {
  LinearSource<T> source;
  const T* bias;
  const std::int32_t* ends;
  T* result;
  std::int32_t* winners;  // -1 where the ReLU cuts the gradient off.

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t query, std::int64_t channel) const {
    Maximum<T, kLanes> best(source, ends, query, channel);
    add_bias_and_rectify(bias + channel, best.values);
    for (int lane = 0; lane < kLanes; ++lane)
      best.pairs[lane] = best.values[lane] == 0 ? -1 : best.pairs[lane];
    best.store(query * source.channels + channel, result, winners);
  }
};

template <class T>
struct PoolSigned {
  SignedSource<T> source;
  const std::int32_t* ends;
  T* result;
  std::int32_t* winners;

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t query, std::int64_t channel) const {
    Maximum<T, kLanes> best(source, ends, query, channel);
    source.finish(channel, best.values);
    best.store(query * source.channels + channel, result, winners);
  }
};

template <class T>
struct RectifiedSource {
  LinearSource<T> source;
  const T* bias;

  template <int kLanes>
  LODE_HOST_DEVICE void read(std::int64_t pair, std::int64_t channel, T (&lanes)[kLanes]) const {
    source.read(pair, channel, lanes);
    add_bias_and_rectify(bias + channel, lanes);
  }
};

template <class T, class Source>
struct StorePairs {
  Source source;
  std::int64_t channels;
  T* result;

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t pair, std::int64_t channel) const {
    T lanes[kLanes];
    source.read(pair, channel, lanes);
    copy_lanes<kLanes>(lanes, result + pair * channels + channel);
  }
};

/// For each chunk of pairs, the sums of gradient * (offset x, y, z, 1): [chunks, 4, channels].
template <class T, class Source>
struct SumByOffset {
  Source source;
  const Position* offsets;
  std::int64_t pairs, channels;
  T* sums;

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t chunk, std::int64_t channel) const {
    T totals[4][kLanes] = {};
    for (std::int64_t pair = chunk * kChunkRows; pair < chunk_end(chunk, pairs); ++pair) {
      T part[kLanes];
      source.read(pair, channel, part);
      const Position offset = offsets[pair];
      for (int lane = 0; lane < kLanes; ++lane) {
        totals[0][lane] += part[lane] * offset.x;
        totals[1][lane] += part[lane] * offset.y;
        totals[2][lane] += part[lane] * offset.z;
        totals[3][lane] += part[lane];
      }
    }
    for (int term = 0; term < 4; ++term)
      copy_lanes<kLanes>(totals[term], sums + (chunk * 4 + term) * channels + channel);
  }
};

/// [pairs, channels].
template <class T, class Source>
Tensor stored(const Source& source, const Neighbours& neighbours, std::int64_t channels) {
  Tensor result = Tensor::empty({neighbours.pair_count(), channels}, dtype_of<T>(), neighbours.rows.device());
  parallel_for_lanes(result.device(), result.size(0), channels,
                     StorePairs<T, Source>{source, channels, result.data<T>()}, 512);
  return result;
}

/// Those of a PairLayer's values, slopes and bias, from that of each pair before its ReLU.
template <class T, class Source>
std::vector<Tensor> layer_gradients(const Source& source, const Neighbours& neighbours) {
  const std::int64_t channels = source.channels;
  const std::int64_t pairs = neighbours.pair_count();
  const Tensor chunks =
      Tensor::empty({divide_up(pairs, kChunkRows), 4, channels}, dtype_of<T>(), neighbours.rows.device());
  parallel_for_lanes(
      chunks.device(), chunks.size(0), channels,
      SumByOffset<T, Source>{source, Position::in(neighbours.offsets), pairs, channels, chunks.data<T>()}, 4);
  const Tensor sums = reshape(sum(chunks, 0), {4, channels});
  return {sum_by_point<T>(source, neighbours, channels), slice(sums, 0, 0, 3),
          reshape(slice(sums, 0, 3, 4), {channels})};
}

/// The layer with contiguous tensors and no history.
PairLayer checked(std::string_view operation, const PairLayer& layer, const Neighbours& neighbours) {
  require_real(operation, layer.values);
  require_shape(operation, "the values", layer.values, {neighbours.point_count, -1});
  require_same_device(operation, layer.values, neighbours.rows);
  require_alike(operation, layer.values, layer.slopes);
  require_shape(operation, "the slopes", layer.slopes, {3, layer.values.size(1)});
  require_alike(operation, layer.values, layer.bias);
  require_shape(operation, "the bias", layer.bias, {layer.values.size(1)});
  return {layer.values.detach().contiguous(), layer.slopes.detach().contiguous(),
          layer.bias.detach().contiguous()};
}

template <class T>
LinearSource<T> source_of(const PairLayer& layer, const Neighbours& neighbours) {
  return {layer.values.data<T>(), layer.slopes.data<T>(), neighbours.rows.data<std::int32_t>(),
          Position::in(neighbours.offsets), layer.bias.count()};
}

template <class T>
WinnerGradient<T> source_of(const Tensor& gradient, const Tensor& winners, const Neighbours& neighbours) {
  return {gradient.data<T>(), winners.data<std::int32_t>(), neighbours.queries.data<std::int32_t>(),
          gradient.size(1)};
}

}  // namespace

Tensor pair_features(const PairLayer& layer, const Neighbours& neighbours) {
  const PairLayer plain = checked("pair_features", layer, neighbours);
  const ProfileScope profile("pair_features", plain.bias.device());
  return dispatch_real(plain.bias.dtype(), [&]<class T>() {
    const Tensor result = stored<T>(RectifiedSource<T>{source_of<T>(plain, neighbours), plain.bias.data<T>()},
                                    neighbours, plain.bias.count());
    return record("pair_features", result, {layer.values, layer.slopes, layer.bias},
                  [result, neighbours](const Tensor& gradient) {
                    return layer_gradients<T>(
                        ReluGradient<T>{gradient.data<T>(), result.data<T>(), result.size(1)}, neighbours);
                  });
  });
}

Tensor pool_neighbours(const PairLayer& layer, const Neighbours& neighbours) {
  const PairLayer plain = checked("pool_neighbours", layer, neighbours);
  const Device device = plain.bias.device();
  const ProfileScope profile("pool_neighbours", device);
  const Tensor result =
      Tensor::empty({neighbours.query_count(), plain.bias.count()}, plain.bias.dtype(), device);
  const Tensor winners = Tensor::empty(result.shape(), DType::int32, device);
  return dispatch_real(result.dtype(), [&]<class T>() {
    parallel_for_lanes(
        device, result.size(0), result.size(1),
        PoolLinear<T>{source_of<T>(plain, neighbours), plain.bias.data<T>(),
                      neighbours.ends.data<std::int32_t>(), result.data<T>(), winners.data<std::int32_t>()},
        128);
    return record("pool_neighbours", result, {layer.values, layer.slopes, layer.bias},
                  [winners, neighbours](const Tensor& gradient) {
                    return layer_gradients<T>(source_of<T>(gradient, winners, neighbours), neighbours);
                  });
  });
}

Tensor pool_pairs(const Tensor& x, const Tensor& signs, const Neighbours& neighbours) {
  require_real("pool_pairs", x);
  require_shape("pool_pairs", "the input", x, {neighbours.pair_count(), -1});
  require_same_device("pool_pairs", x, neighbours.rows);
  require_alike("pool_pairs", x, signs);
  require_shape("pool_pairs", "the signs", signs, {x.size(1)});
  const ProfileScope profile("pool_pairs", x.device());
  const Tensor rows = x.detach().contiguous();
  const Tensor sign_list = signs.detach().contiguous();
  const Tensor result = Tensor::empty({neighbours.query_count(), x.size(1)}, x.dtype(), x.device());
  const Tensor winners = Tensor::empty(result.shape(), DType::int32, x.device());
  return dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for_lanes(x.device(), result.size(0), result.size(1),
                       PoolSigned<T>{{rows.data<T>(), sign_list.data<T>(), x.size(1)},
                                     neighbours.ends.data<std::int32_t>(),
                                     result.data<T>(),
                                     winners.data<std::int32_t>()},
                       128);
    return record("pool_pairs", result, {x}, [winners, neighbours](const Tensor& gradient) {
      return std::vector{
          stored<T>(source_of<T>(gradient, winners, neighbours), neighbours, gradient.size(1))};
    });
  });
}

}  // namespace lode
