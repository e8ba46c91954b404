// Batch norm's arithmetic, as the terms and the work of "cuda/column_sums.h". A null pointer is an operand or
// a result that a call does without.

#include "cuda/batch_norm.h"

#include <cmath>

#include "cuda/column_sums.h"
#include "engine/dispatch.h"
#include "engine/running_statistics.h"
#include "tensor/access.h"

namespace lode::cuda {
namespace {

template <class T>
struct ChannelNorm {
  T mean, inverse_deviation, weight, bias;

  __device__ T unit(T x) const { return (x - mean) * inverse_deviation; }
  __device__ T scaled(T value) const { return std::fma(value, weight, bias); }
};

template <class T>
struct NormView {
  NormView(const Tensor& input, const Normalization& norm)
      : x(input.data<T>()),
        mean(data_or_null<T>(norm.mean)),
        inverse_deviation(data_or_null<T>(norm.inverse_deviation)),
        weight(data_or_null<T>(norm.weight)),
        bias(data_or_null<T>(norm.bias)),
        relu(norm.relu) {}

  __device__ ChannelNorm<T> at(std::int64_t channel) const {
    return {mean[channel], inverse_deviation[channel], weight[channel], bias[channel]};
  }
  /// Zero where the ReLU cuts `output` off. A NaN passes, so that it is noticed.
  __device__ T masked(T output, T value) const { return relu && output <= 0 ? T{0} : value; }

  const T* x;
  T *mean, *inverse_deviation;
  const T *weight, *bias;
  bool relu;
};

/// A thread's channels of one row, in each matrix that a pass reads.
template <class T, int kWide>
struct Row {
  using Values = Pack<T, kWide>;

  __device__ __forceinline__ static Row load(std::int64_t element, const T* inputs, const T* second,
                                             const T* third) {
    return {Values::load(inputs + element), second != nullptr ? Values::load(second + element) : Values{},
            third != nullptr ? Values::load(third + element) : Values{}};
  }

  Values x, gradient, other;
};

template <class T>
struct Output {
  T* values;
  Bf16Pair* rounded;

  template <int kWide>
  __device__ __forceinline__ void store(std::int64_t element, const Pack<T, kWide>& pack) const {
    pack.store(values + element);
    if constexpr (kWide == 4) {
      if (rounded != nullptr) to_bf16(pack).store(rounded + element / 2);
    }
  }
};

/// Distances from the first row, so that a large mean does not swamp the squares. The squares are exact.
template <class T>
struct Distances {
  using Channel = T;
  using Sum = double;

  const T* x;

  __device__ T channel(std::int64_t number) const { return x[number]; }

  template <int kWide>
  __device__ __forceinline__ Pack<T, kWide> load(std::int64_t element) const {
    return Pack<T, kWide>::load(x + element);
  }

  template <int kWide>
  __device__ __forceinline__ void add(const Pack<T, kWide>& values, const T* origins,
                                      Pair<double>* sums) const {
#pragma unroll
    for (int i = 0; i < kWide; ++i) {
      const double distance = values.values[i] - origins[i];
      sums[i] = {sums[i].first + distance, sums[i].second + distance * distance};
    }
  }
};

/// The running statistics, and how a batch moves them.
template <class T>
struct Running {
  T *mean, *variance;
  const T* offset;
  T kept, weight, unbiased;
};

template <class T>
struct Normalize {
  using Channel = ChannelNorm<T>;

  NormView<T> view;
  Output<T> result;
  /// If this is 0, the statistics are those of `view`. Otherwise they come from the sums, and are stored
  /// there.
  double rows = 0;
  T epsilon = 0;
  Running<T> running = {};
  const T* residual = nullptr;
  /// For a call that wants only the mean and this.
  T* only_variance = nullptr;

  __device__ Channel settle(std::int64_t channel, Pair<double> sums, bool stores) const {
    if (rows == 0) return view.at(channel);
    const double shift = sums.first / rows;
    const double spread = sums.second / rows - shift * shift;
    const auto mean = static_cast<T>(view.x[channel] + shift);
    const auto variance = static_cast<T>(spread < 0 ? 0 : spread);
    if (stores) view.mean[channel] = mean;
    if (only_variance != nullptr) {
      only_variance[channel] = variance;
      return {};
    }
    const T inverse_deviation = 1 / std::sqrt(variance + epsilon);
    if (stores) {
      view.inverse_deviation[channel] = inverse_deviation;
      const T offset = running.offset != nullptr ? running.offset[channel] : 0;
      running.mean[channel] = running.mean[channel] * running.kept + (mean + offset) * running.weight;
      running.variance[channel] =
          running.variance[channel] * running.kept + variance * running.unbiased * running.weight;
    }
    return {mean, inverse_deviation, view.weight[channel], view.bias[channel]};
  }

  template <int kWide>
  __device__ __forceinline__ Row<T, kWide> load(std::int64_t element) const {
    return Row<T, kWide>::load(element, view.x, nullptr, residual);
  }

  template <int kWide>
  __device__ __forceinline__ void apply(std::int64_t element, const Row<T, kWide>& row,
                                        const Channel* channels) const {
    Pack<T, kWide> values = row.x;
#pragma unroll
    for (int i = 0; i < kWide; ++i) {
      T output = channels[i].scaled(channels[i].unit(values.values[i]));
      if (residual != nullptr) output += row.other.values[i];
      values.values[i] = view.masked(output, output);
    }
    result.store(element, values);
  }
};

template <class T>
struct GradientTerms {
  using Channel = ChannelNorm<T>;
  using Sum = T;

  NormView<T> view;
  const T* gradient;
  /// The forward pass's result, if a residual went into it. Otherwise it is cheaper to work out again.
  const T* output;

  __device__ Channel channel(std::int64_t number) const { return view.at(number); }

  template <int kWide>
  __device__ __forceinline__ Row<T, kWide> load(std::int64_t element) const {
    return Row<T, kWide>::load(element, view.x, gradient, output);
  }

  /// A normalised input, and its gradient as it passes the ReLU.
  template <int kWide>
  __device__ __forceinline__ Pair<T> unit_and_gradient(const Row<T, kWide>& row, int i,
                                                       const Channel& norm) const {
    const T unit = norm.unit(row.x.values[i]);
    return {unit,
            view.masked(output != nullptr ? row.other.values[i] : norm.scaled(unit), row.gradient.values[i])};
  }

  template <int kWide>
  __device__ __forceinline__ void add(const Row<T, kWide>& row, const Channel* channels,
                                      Pair<T>* sums) const {
#pragma unroll
    for (int i = 0; i < kWide; ++i) {
      const auto [unit, passed] = unit_and_gradient(row, i, channels[i]);
      sums[i] = {sums[i].first + passed * unit, sums[i].second + passed};
    }
  }
};

template <class T>
struct InputGradient {
  struct Channel : ChannelNorm<T> {
    T weight_sum, bias_sum;
  };

  GradientTerms<T> terms;
  T *weight_sums, *bias_sums;
  /// Whether those two are to be read, and not stored.
  bool sums_are_given;
  T share = 0;
  Output<T> result = {};
  T* of_offset = nullptr;
  T* of_residual = nullptr;

  __device__ Channel settle(std::int64_t channel, Pair<double> sums, bool stores) const {
    if (sums_are_given) return {terms.view.at(channel), weight_sums[channel], bias_sums[channel]};
    const Channel settled = {terms.view.at(channel), static_cast<T>(sums.first), static_cast<T>(sums.second)};
    if (stores) {
      weight_sums[channel] = settled.weight_sum;
      bias_sums[channel] = settled.bias_sum;
      if (of_offset != nullptr) of_offset[channel] = 0;  // The batch's own mean cancels an offset.
    }
    return settled;
  }

  template <int kWide>
  __device__ __forceinline__ Row<T, kWide> load(std::int64_t element) const {
    return terms.template load<kWide>(element);
  }

  template <int kWide>
  __device__ __forceinline__ void apply(std::int64_t element, const Row<T, kWide>& row,
                                        const Channel* channels) const {
    Pack<T, kWide> direct;
    Pack<T, kWide> values;
#pragma unroll
    for (int i = 0; i < kWide; ++i) {
      const Channel& own = channels[i];
      const auto [unit, passed] = terms.unit_and_gradient(row, i, own);
      const T through_statistics = std::fma(unit, own.weight_sum, own.bias_sum);
      direct.values[i] = passed;
      values.values[i] = (passed - through_statistics * share) * (own.weight * own.inverse_deviation);
    }
    if (of_residual != nullptr) direct.store(of_residual + element);
    result.store(element, values);
  }
};

/// Calls action<T, kWide>(), with four channels to a thread if all these matrices allow it.
template <class Action>
void with_width(std::initializer_list<Tensor> matrices, const Action& action) {
  const Tensor& x = *matrices.begin();
  if (x.size(1) == 0) return;
  if (x.dtype() == DType::float32 && x.size(1) % 4 == 0 &&
      std::ranges::all_of(matrices,
                          [](const Tensor& each) { return starts_quad(data_or_null<float>(each)); }))
    return action.template operator()<float, 4>();
  dispatch_real(x.dtype(), [&]<class T>() { action.template operator()<T, 1>(); });
}

template <class T, int kWide>
Output<T> output_to(const Tensor& result, Factors& factors) {
  return {result.data<T>(), kWide == 4 ? data_or_null<Bf16Pair>(factors.room_for_bf16(result)) : nullptr};
}

Tensor per_channel(const Tensor& x) {
  return Tensor::empty({x.size(1)}, x.dtype(), x.device());
}

Tensor per_element(const Tensor& x) {
  return Tensor::empty(x.shape(), x.dtype(), x.device());
}

}  // namespace

NormedBatch BatchNormKernels::forward(const NormInput& input, const BatchNormState& state,
                                      const BatchNormOptions& options) {
  const Tensor& x = input.x;
  NormedBatch batch = {per_element(x),
                       {per_channel(x), per_channel(x), state.weight, state.bias, options.relu}};
  const auto rows = static_cast<double>(x.size(0));
  const double weight = weight_of_batch(options.momentum);
  with_width({x, input.residual}, [&]<class T, int kWide>() {
    const Normalize<T> work = {.view = {x, batch.norm},
                               .result = output_to<T, kWide>(batch.result, factors_),
                               .rows = rows,
                               .epsilon = static_cast<T>(options.epsilon),
                               .running = {state.running_mean.data<T>(), state.running_variance.data<T>(),
                                           data_or_null<T>(input.offset), static_cast<T>(1 - weight),
                                           static_cast<T>(weight), static_cast<T>(rows / (rows - 1))},
                               .residual = data_or_null<T>(input.residual)};
    use_column_sums<kWide>(x, sum_columns<kWide>(x, Distances<T>{x.data<T>()}), work, true);
  });
  return batch;
}

FusedNormGradients BatchNormKernels::backward(const Tensor& x, const NormedBatch& forward, bool had_offset,
                                              const Tensor& gradient) {
  FusedNormGradients of = {per_element(x), per_channel(x), per_channel(x),
                           had_offset ? per_channel(x) : Tensor(),
                           forward.result.defined() ? per_element(x) : Tensor()};
  with_width({x, gradient}, [&]<class T, int kWide>() {
    const InputGradient<T> work = {
        .terms = {{x, forward.norm}, gradient.data<T>(), data_or_null<T>(forward.result)},
        .weight_sums = of.weight.data<T>(),
        .bias_sums = of.bias.data<T>(),
        .sums_are_given = false,
        .share = static_cast<T>(1 / static_cast<double>(x.size(0))),
        .result = output_to<T, kWide>(of.x, factors_),
        .of_offset = data_or_null<T>(of.offset),
        .of_residual = data_or_null<T>(of.residual)};
    use_column_sums<kWide>(x, sum_columns<kWide>(x, work.terms), work, true);
  });
  return of;
}

Moments BatchNormKernels::moments(const Tensor& x) {
  Moments result = {per_channel(x), per_channel(x)};
  with_width({x}, [&]<class T, int kWide>() {
    const Normalize<T> work = {.view = {x, {.mean = result.mean}},
                               .result = {},
                               .rows = static_cast<double>(x.size(0)),
                               .only_variance = result.variance.data<T>()};
    use_column_sums<kWide>(x, sum_columns<kWide>(x, Distances<T>{x.data<T>()}), work, false);
  });
  return result;
}

Tensor BatchNormKernels::normalize(const Tensor& x, const Normalization& norm) {
  Tensor result = per_element(x);
  with_width({x}, [&]<class T, int kWide>() {
    use_column_sums<kWide>(x, {}, Normalize<T>{{x, norm}, {result.data<T>(), nullptr}}, true);
  });
  return result;
}

NormGradients BatchNormKernels::parameter_gradients(const Tensor& x, const Tensor& gradient,
                                                    const Normalization& norm) {
  NormGradients sums = {per_channel(x), per_channel(x)};
  with_width({x, gradient}, [&]<class T, int kWide>() {
    const InputGradient<T> work = {
        {{x, norm}, gradient.data<T>(), nullptr}, sums.weight.data<T>(), sums.bias.data<T>(), false};
    use_column_sums<kWide>(x, sum_columns<kWide>(x, work.terms), work, false);
  });
  return sums;
}

Tensor BatchNormKernels::input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                                        const NormGradients& sums, double share) {
  Tensor result = per_element(x);
  with_width({x, gradient}, [&]<class T, int kWide>() {
    const InputGradient<T> work = {{{x, norm}, gradient.data<T>(), nullptr},
                                   sums.weight.data<T>(),
                                   sums.bias.data<T>(),
                                   true,
                                   static_cast<T>(share),
                                   {result.data<T>(), nullptr}};
    use_column_sums<kWide>(x, {}, work, true);
  });
  return result;
}

}  // namespace lode::cuda
