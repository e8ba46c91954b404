// The statistics that a batch norm would take over padded lists of neighbours. Sums are float64 throughout,
// so a variance can be the mean square less the squared mean.

#include <lode/engine/ops.h>

#include <algorithm>

#include "engine/arguments.h"
#include "engine/dispatch.h"
#include "engine/profile.h"
#include "neighbours/lanes.h"
#include "neighbours/pooling.h"

namespace lode {
namespace {

/// From x [rows, channels] and weights [rows, kWeights] to [chunks, kWeights + 1, channels]: the sum of x
/// under each weight, and then that of its square under the first.
template <class T, int kWeights>
struct SumPowers {
  const T* x;
  const T* weights;
  std::int64_t rows, channels;
  double* sums;

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t chunk, std::int64_t channel) const {
    double totals[kWeights + 1][kLanes] = {};
    for (std::int64_t row = chunk * kChunkRows; row < chunk_end(chunk, rows); ++row) {
      const double count = weights[row * kWeights];
      if (count == 0) continue;  // No query found this point.
      double value[kLanes];
      for (int lane = 0; lane < kLanes; ++lane) value[lane] = x[row * channels + channel + lane];
      for (int term = 0; term < kWeights; ++term) {
        const double weight = weights[row * kWeights + term];
        for (int lane = 0; lane < kLanes; ++lane) totals[term][lane] += weight * value[lane];
      }
      for (int lane = 0; lane < kLanes; ++lane) totals[kWeights][lane] += count * value[lane] * value[lane];
    }
    for (int term = 0; term <= kWeights; ++term)
      copy_lanes<kLanes>(totals[term], sums + (chunk * (kWeights + 1) + term) * channels + channel);
  }
};

template <class T, int kWeights>
struct SumPowersGradient {
  const T* x;
  const T* weights;
  const T* gradient;  // [kWeights + 1, channels].
  std::int64_t channels;
  T* result;

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t row, std::int64_t channel) const {
    const T twice_count = 2 * weights[row * kWeights];
    T total[kLanes];
    for (int lane = 0; lane < kLanes; ++lane)
      total[lane] =
          twice_count * x[row * channels + channel + lane] * gradient[kWeights * channels + channel + lane];
    for (int term = 0; term < kWeights; ++term) {
      const T weight = weights[row * kWeights + term];
      for (int lane = 0; lane < kLanes; ++lane)
        total[lane] += weight * gradient[term * channels + channel + lane];
    }
    copy_lanes<kLanes>(total, result + row * channels + channel);
  }
};

/// float64 [kWeights + 1, channels], as SumPowers describes. It passes gradients to x.
template <int kWeights>
Tensor power_sums(const Tensor& x, const Tensor& weights) {
  const Tensor input = x.detach().contiguous();
  const std::int64_t rows = x.size(0);
  const std::int64_t channels = x.size(1);
  const Tensor chunks =
      Tensor::empty({divide_up(rows, kChunkRows), kWeights + 1, channels}, DType::float64, x.device());
  return dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for_lanes(
        x.device(), chunks.size(0), channels,
        SumPowers<T, kWeights>{input.data<T>(), weights.data<T>(), rows, channels, chunks.data<double>()}, 4);
    return record("slot_moments", reshape(sum(chunks, 0), {kWeights + 1, channels}), {x},
                  [input, weights](const Tensor& gradient) {
                    const Tensor factors = gradient.to(input.dtype());
                    const Tensor result = Tensor::empty(input.shape(), input.dtype(), input.device());
                    parallel_for_lanes(
                        input.device(), input.size(0), input.size(1),
                        SumPowersGradient<T, kWeights>{input.data<T>(), weights.data<T>(), factors.data<T>(),
                                                       input.size(1), result.data<T>()},
                        512);
                    return std::vector{result};
                  });
  });
}

/// A pair's four terms: its copies times (1, offset x, y, z).
struct OffsetTerms {
  const Position* offsets;
  const float* copies;

  template <int kLanes>
  LODE_HOST_DEVICE void read(std::int64_t pair, std::int64_t first, double (&lanes)[kLanes]) const {
    const double count = copies[pair];
    const double terms[4] = {count, count * offsets[pair].x, count * offsets[pair].y,
                             count * offsets[pair].z};
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = terms[first + lane];
  }
};

/// For each chunk of pairs, the sums of terms * offset: [chunks, 4, 3].
struct SumOffsetProducts {
  OffsetTerms source;
  std::int64_t pairs;
  double* sums;

  LODE_HOST_DEVICE void operator()(std::int64_t chunk) const {
    double totals[3][4] = {};
    for (std::int64_t pair = chunk * kChunkRows; pair < chunk_end(chunk, pairs); ++pair) {
      double terms[4];
      source.read(pair, 0, terms);
      const Position offset = source.offsets[pair];
      for (int term = 0; term < 4; ++term) {
        totals[0][term] += terms[term] * offset.x;
        totals[1][term] += terms[term] * offset.y;
        totals[2][term] += terms[term] * offset.z;
      }
    }
    for (int index = 0; index < 12; ++index) sums[chunk * 12 + index] = totals[index % 3][index / 3];
  }
};

/// float64 [4, 3]: over all slots, the sum of the offsets, and below it the sum of their outer products.
Tensor offset_products(const OffsetTerms& source, const Neighbours& neighbours) {
  const std::int64_t pairs = neighbours.pair_count();
  const Tensor chunks =
      Tensor::empty({divide_up(pairs, kChunkRows), 4, 3}, DType::float64, neighbours.rows.device());
  parallel_for(chunks.device(), chunks.size(0), SumOffsetProducts{source, pairs, chunks.data<double>()}, 32);
  return reshape(sum(chunks, 0), {4, 3});
}

/// From sums [1, channels].
SlotMoments moments_from(const Tensor& total, const Tensor& squares, const Neighbours& neighbours) {
  const std::int64_t slots = std::max<std::int64_t>(neighbours.query_count() * neighbours.capacity, 1);
  const Tensor average = reshape(total, {total.count()}) / slots;
  return {average, maximum(reshape(squares, {total.count()}) / slots - average * average, 0)};
}

}  // namespace

SlotMoments slot_moments(const Tensor& x, const Neighbours& neighbours) {
  require_real("slot_moments", x);
  require_shape("slot_moments", "the input", x, {neighbours.pair_count(), -1});
  require_same_device("slot_moments", x, neighbours.rows);
  const ProfileScope profile("slot_moments", x.device());
  const Tensor sums = power_sums<1>(x, neighbours.copies.to(x.dtype()));
  return moments_from(slice(sums, 0, 0, 1), slice(sums, 0, 1, 2), neighbours);
}

// With v = values[row], d the offset and w a channel's slopes:
//     sum (v + d.w)   = sum v   + (sum d).w
//     sum (v + d.w)^2 = sum v^2 + w.(2 sum v d + (sum d d') w)
// A sum over slots that involves v is one over points, weighted by what each point's slots add up to.
SlotMoments slot_moments(const Tensor& values, const Tensor& slopes, const Neighbours& neighbours) {
  require_real("slot_moments", slopes);
  require_shape("slot_moments", "the slopes", slopes, {3, -1});
  require_same_device("slot_moments", slopes, neighbours.rows);
  const ProfileScope profile("slot_moments", slopes.device());
  const OffsetTerms terms = {Position::in(neighbours.offsets), neighbours.copies.data<float>()};
  const Tensor w = slopes.to(DType::float64);
  const Tensor products = matmul(offset_products(terms, neighbours), w);
  const Tensor total = slice(products, 0, 0, 1);
  const Tensor spread = slice(products, 0, 1, 4);
  if (!values.defined()) return moments_from(total, sum(w * spread, 0), neighbours);

  require_alike("slot_moments", values, slopes);
  require_shape("slot_moments", "the values", values, {neighbours.point_count, slopes.size(1)});
  const Tensor sums = power_sums<4>(values, sum_by_point<double, 4>(terms, neighbours, 4).to(values.dtype()));
  return moments_from(slice(sums, 0, 0, 1) + total,
                      slice(sums, 0, 4, 5) + sum(w * (2 * slice(sums, 0, 1, 4) + spread), 0), neighbours);
}

}  // namespace lode
