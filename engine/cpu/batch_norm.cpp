// Batch norm on a matrix [rows, channels], with vectors across the channels. A sum over rows is taken in
// fixed chunks, whose results are then merged in order in double precision.

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/batch_norm.cpp"
#include <lode/engine/detail/threads.h>

#include <cmath>
#include <vector>

#include "cpu/kernels.h"

// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace lode::cpu::HWY_NAMESPACE {
namespace {

#include "cpu/vectors.inc"

constexpr std::int64_t kChunkRows = 256;  // Fixes the order of the sums.

/// Calls body(d, chunk, element, channel) for each vector of x, with each chunk's rows in order on one
/// thread.
template <class T, class Body>
void for_each_element(const Tensor& x, const Body& body) {
  const std::int64_t channels = x.size(1);
  parallel_ranges(x.size(0), kChunkRows, [&body, channels](std::int64_t begin, std::int64_t end) HWY_ATTR {
    const Body local = body;  // What it captured stays in registers, since no store can alias a local.
    const std::int64_t width = channels;
    for (std::int64_t row = begin; row < end; ++row) {
      for_each_vector<T>(width, [&](auto d, std::int64_t channel) HWY_ATTR {
        local(d, begin / kChunkRows, row * width + channel, channel);
      });
    }
  });
}

/// Two sums for each chunk and channel.
template <class T>
struct ChunkSums {
  explicit ChunkSums(const Tensor& storage) : values(storage.data<T>()), channels(storage.size(2)) {}
  static Tensor storage_for(const Tensor& x) {
    return Tensor::zeros({divide_up(x.size(0), kChunkRows), 2, x.size(1)}, x.dtype());
  }

  T* at(std::int64_t chunk, int which, std::int64_t channel) const {
    return values + (chunk * 2 + which) * channels + channel;
  }
  /// Adds a to the first sum and a * b to the second.
  template <class D>
  HWY_INLINE void add(D d, std::int64_t chunk, std::int64_t channel, hn::Vec<D> a, hn::Vec<D> b) const {
    hn::StoreU(hn::LoadU(d, at(chunk, 0, channel)) + a, d, at(chunk, 0, channel));
    hn::StoreU(fused(a, b, hn::LoadU(d, at(chunk, 1, channel))), d, at(chunk, 1, channel));
  }

  T* values;
  std::int64_t channels;
};

template <class T>
struct Channels {
  explicit Channels(const Normalization& norm)
      : mean(norm.mean.data<T>()),
        inverse_deviation(norm.inverse_deviation.data<T>()),
        weight(norm.weight.data<T>()),
        bias(norm.bias.data<T>()),
        relu(norm.relu) {}

  template <class D>
  HWY_INLINE hn::Vec<D> normalized(D d, const T* x, std::int64_t channel) const {
    return (hn::LoadU(d, x) - hn::LoadU(d, mean + channel)) * hn::LoadU(d, inverse_deviation + channel);
  }
  template <class D>
  HWY_INLINE hn::Vec<D> scaled(D d, hn::Vec<D> unit, std::int64_t channel) const {
    return fused(unit, hn::LoadU(d, weight + channel), hn::LoadU(d, bias + channel));
  }
  /// Zero where the ReLU cuts `output` off. A NaN passes, so that it is noticed.
  template <class D>
  HWY_INLINE hn::Vec<D> masked(D d, hn::Vec<D> output, hn::Vec<D> value) const {
    return relu ? hn::IfThenZeroElse(hn::Le(output, hn::Zero(d)), value) : value;
  }

  const T *mean, *inverse_deviation, *weight, *bias;
  bool relu;
};

template <class T>
Moments moments_of(const Tensor& x) {
  const std::int64_t rows = x.size(0);
  const std::int64_t channels = x.size(1);
  const T* const values = x.data<T>();
  const Tensor storage = ChunkSums<T>::storage_for(x);
  const ChunkSums<T> sums(storage);
  // Distances from the chunk's first row, so that a large mean does not swamp the squares.
  const auto origin = [=](std::int64_t chunk) { return values + chunk * kChunkRows * channels; };
  for_each_element<T>(
      x, [=](auto d, std::int64_t chunk, std::int64_t element, std::int64_t channel) HWY_ATTR {
        const auto distance = hn::LoadU(d, values + element) - hn::LoadU(d, origin(chunk) + channel);
        sums.add(d, chunk, channel, distance, distance);
      });

  std::vector<T> means(channels);
  std::vector<T> variances(channels);
  const std::int64_t chunks = storage.size(0);
  for (std::int64_t channel = 0; channel < channels; ++channel) {
    double total = 0;  // Both about the very first row.
    double squares = 0;
    for (std::int64_t chunk = 0; chunk < chunks; ++chunk) {
      const auto count = static_cast<double>(std::min(kChunkRows, rows - chunk * kChunkRows));
      const double shift = double{origin(chunk)[channel]} - values[channel];
      total += *sums.at(chunk, 0, channel) + count * shift;
      squares += *sums.at(chunk, 1, channel) + shift * (2.0 * *sums.at(chunk, 0, channel) + count * shift);
    }
    const double offset = total / static_cast<double>(rows);
    means[channel] = static_cast<T>(values[channel] + offset);
    variances[channel] = static_cast<T>(std::max(squares / static_cast<double>(rows) - offset * offset, 0.0));
  }
  return {Tensor::from(means, {channels}), Tensor::from(variances, {channels})};
}

template <class T>
Tensor normalized(const Tensor& x, const Normalization& normalization) {
  Tensor result = Tensor::empty(x.shape(), x.dtype());
  for_each_element<T>(
      x, [in = x.data<T>(), out = result.data<T>(), norm = Channels<T>(normalization)](
             auto d, std::int64_t /*chunk*/, std::int64_t element, std::int64_t channel) HWY_ATTR {
        const auto output = norm.scaled(d, norm.normalized(d, in + element, channel), channel);
        hn::StoreU(norm.masked(d, output, output), d, out + element);
      });
  return result;
}

template <class T>
NormGradients parameter_gradients(const Tensor& x, const Tensor& gradient,
                                  const Normalization& normalization) {
  const Tensor storage = ChunkSums<T>::storage_for(x);
  const ChunkSums<T> sums(storage);
  const Channels<T> norm(normalization);
  for_each_element<T>(
      x, [=, in = x.data<T>(), from_above = gradient.data<T>()](
             auto d, std::int64_t chunk, std::int64_t element, std::int64_t channel) HWY_ATTR {
        const auto unit = norm.normalized(d, in + element, channel);
        sums.add(d, chunk, channel,
                 norm.masked(d, norm.scaled(d, unit, channel), hn::LoadU(d, from_above + element)), unit);
      });
  const auto merged = [&, chunks = storage.size(0)](int which) {
    std::vector<T> totals(sums.channels);
    for (std::int64_t channel = 0; channel < sums.channels; ++channel) {
      double total = 0;
      for (std::int64_t chunk = 0; chunk < chunks; ++chunk) total += *sums.at(chunk, which, channel);
      totals[channel] = static_cast<T>(total);
    }
    return Tensor::from(totals, {sums.channels});
  };
  return {merged(1), merged(0)};
}

template <class T>
Tensor input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& normalization,
                      const NormGradients& sums, T share) {
  Tensor result = Tensor::empty(x.shape(), x.dtype());
  const Channels<T> norm(normalization);
  const T* const in = x.data<T>();
  const T* const from_above = gradient.data<T>();
  const T* const weight_sums = sums.weight.data<T>();
  const T* const bias_sums = sums.bias.data<T>();
  T* const out = result.data<T>();
  for_each_element<T>(x, [=](auto d, std::int64_t /*chunk*/, std::int64_t element,
                             std::int64_t channel) HWY_ATTR {
    const auto unit = norm.normalized(d, in + element, channel);
    const auto direct = norm.masked(d, norm.scaled(d, unit, channel), hn::LoadU(d, from_above + element));
    const auto through_statistics =
        fused(unit, hn::LoadU(d, weight_sums + channel), hn::LoadU(d, bias_sums + channel));
    const auto scale = hn::LoadU(d, norm.weight + channel) * hn::LoadU(d, norm.inverse_deviation + channel);
    hn::StoreU((direct - through_statistics * hn::Set(d, share)) * scale, d, out + element);
  });
  return result;
}

bool is_single(const Tensor& x) {
  return x.dtype() == DType::float32;
}

}  // namespace

Moments run_moments(const Tensor& x) {
  return is_single(x) ? moments_of<float>(x) : moments_of<double>(x);
}
Tensor run_normalize(const Tensor& x, const Normalization& norm) {
  return is_single(x) ? normalized<float>(x, norm) : normalized<double>(x, norm);
}
NormGradients run_parameter_gradients(const Tensor& x, const Tensor& gradient, const Normalization& norm) {
  return is_single(x) ? parameter_gradients<float>(x, gradient, norm)
                      : parameter_gradients<double>(x, gradient, norm);
}
Tensor run_input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                          const NormGradients& sums, double share) {
  return is_single(x) ? input_gradient(x, gradient, norm, sums, static_cast<float>(share))
                      : input_gradient(x, gradient, norm, sums, share);
}

}  // namespace lode::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lode::cpu {

HWY_EXPORT(run_moments);
HWY_EXPORT(run_normalize);
HWY_EXPORT(run_parameter_gradients);
HWY_EXPORT(run_input_gradient);

Moments moments(const Tensor& x) {
  return HWY_DYNAMIC_DISPATCH(run_moments)(x);
}
Tensor normalize(const Tensor& x, const Normalization& norm) {
  return HWY_DYNAMIC_DISPATCH(run_normalize)(x, norm);
}
NormGradients norm_parameter_gradients(const Tensor& x, const Tensor& gradient, const Normalization& norm) {
  return HWY_DYNAMIC_DISPATCH(run_parameter_gradients)(x, gradient, norm);
}
Tensor norm_input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                           const NormGradients& sums, double share) {
  return HWY_DYNAMIC_DISPATCH(run_input_gradient)(x, gradient, norm, sums, share);
}

}  // namespace lode::cpu
#endif
