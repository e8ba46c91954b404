// The updates that follow a backward pass. Each goes once over all its tensors, in place.

#include <lode/engine/math.h>
#include <lode/nn/optimizers.h>
#include <lode/nn/weight_average.h>

#include <cmath>
#include <typeinfo>
#include <utility>
#include <vector>

#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/parallel_for_many.h"
#include "engine/profile.h"
#include "training/momentum.h"

namespace lode {
namespace {

/// A running mean of zeros, as behind a dead ReLU, would decay into the subnormal numbers and stay there.
/// Arithmetic on those is many times slower.
template <class T>
LODE_HOST_DEVICE T drop_tiny(T x) {
  return std::fabs(x) < static_cast<T>(1e-30) ? T{0} : x;
}

template <class T>
struct AdamWUpdate {
  T* parameter;
  const T* gradient;
  T* first_moment;
  T* second_moment;
  T first_gain, second_gain;  // 1 - beta
  T shrink, step_size, deviation_scale, epsilon;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    const T g = gradient[i];
    const T first = drop_tiny(first_moment[i] + first_gain * (g - first_moment[i]));
    const T second = drop_tiny(second_moment[i] + second_gain * (g * g - second_moment[i]));
    first_moment[i] = first;
    second_moment[i] = second;
    parameter[i] =
        parameter[i] * shrink - step_size * first / (std::sqrt(second) * deviation_scale + epsilon);
  }
};

template <class T>
struct SgdUpdate {
  T* parameter;
  const T* gradient;
  T* velocity;
  T rate, momentum, decay;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    velocity[i] = drop_tiny(momentum * velocity[i] + (gradient[i] + decay * parameter[i]));
    parameter[i] -= rate * velocity[i];
  }
};

template <class T>
struct NesterovStep {
  T* velocity;
  const T* gradient;
  T* ahead;
  T momentum;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    const T g = gradient[i];
    const T moved = drop_tiny(velocity[i] * momentum + g);
    velocity[i] = moved;
    ahead[i] = moved * momentum + g;
  }
};

template <class T>
struct DecayAndStep {
  T* parameter;
  const T* direction;
  T shrink, length;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    parameter[i] = parameter[i] * shrink - direction[i] * length;
  }
};

template <class T>
struct AverageUpdate {
  T* average;
  const T* source;
  T gain;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    average[i] = drop_tiny(average[i] + gain * (source[i] - average[i]));
  }
};

/// Runs make<T>(index), a kernel, over each of the tensors. Neighbours of one type and device go together.
template <class MakeKernel>
void update_each(std::string_view name, const std::vector<Tensor>& tensors, const MakeKernel& make) {
  constexpr std::int64_t kGrain = 8192;
  for (std::size_t next = 0; next < tensors.size();) {
    const DType type = tensors[next].dtype();
    const Device device = tensors[next].device();
    const ProfileScope scope(name, device);
    dispatch_real(type, [&]<class T>() {
      std::vector<Job<decltype(make.template operator()<T>(next))>> jobs;
      for (; next < tensors.size() && tensors[next].dtype() == type && tensors[next].device() == device;
           ++next)
        jobs.push_back({make.template operator()<T>(next), tensors[next].count()});
      parallel_for_many(device, jobs, kGrain);
    });
  }
}

template <class Update>
std::vector<Tensor> parameters_of(std::span<const Update> updates) {
  std::vector<Tensor> parameters;
  for (const Update& update : updates) parameters.push_back(update.parameter);
  return parameters;
}

}  // namespace

Tensor nesterov_step(const Tensor& velocity, const Tensor& gradient, double momentum) {
  Tensor ahead = Tensor::empty(velocity.shape(), velocity.dtype(), velocity.device());
  dispatch_real(velocity.dtype(), [&]<class T>() {
    parallel_for(
        velocity.device(), velocity.count(),
        NesterovStep<T>{velocity.data<T>(), gradient.data<T>(), ahead.data<T>(), static_cast<T>(momentum)});
  });
  return ahead;
}

void decay_and_step(const Tensor& parameter, double shrink, const Tensor& direction, double length) {
  dispatch_real(parameter.dtype(), [&]<class T>() {
    parallel_for(parameter.device(), parameter.count(),
                 DecayAndStep<T>{parameter.data<T>(), direction.data<T>(), static_cast<T>(shrink),
                                 static_cast<T>(length)});
  });
}

AdamW::AdamW(NamedTensors parameters, AdamWOptions options)
    : Optimizer(std::move(parameters)), options_(options) {
  require(options.beta2 >= 0 && options.beta2 < 1, "AdamW: beta2 must be at least 0 and below 1, not {}",
          options.beta2);
  require(options.epsilon > 0, "AdamW: epsilon must be positive, not {}", options.epsilon);
  require(options.weight_decay >= 0, "AdamW: the weight decay must be at least 0, not {}",
          options.weight_decay);
  add_memory("first_moment");
  add_memory("second_moment");
}

void AdamW::update(std::string_view name, const Tensor& parameter, const Tensor& gradient,
                   StepSettings settings) {
  const Update one = {name, parameter, gradient};
  update_together({&one, 1}, settings);
}

void AdamW::update_all(std::span<const Update> updates, StepSettings settings) {
  if (typeid(*this) == typeid(AdamW)) return update_together(updates, settings);
  // A derived class may have an `update` of its own.
  for (const Update& each : updates) update(each.name, each.parameter, each.gradient, settings);
}

void AdamW::update_together(std::span<const Update> updates, StepSettings settings) {
  const auto steps = static_cast<double>(steps_taken());
  const double first_bias = 1 - math::pow(settings.momentum, steps);
  const double second_bias = 1 - math::pow(options_.beta2, steps);
  update_each("adamw", parameters_of(updates), [&]<class T>(std::size_t index) {
    const auto& [name, parameter, gradient] = updates[index];
    return AdamWUpdate<T>{
        .parameter = parameter.data<T>(),
        .gradient = gradient.data<T>(),
        .first_moment = memory(name, "first_moment").data<T>(),
        .second_moment = memory(name, "second_moment").data<T>(),
        .first_gain = static_cast<T>(1 - settings.momentum),
        .second_gain = static_cast<T>(1 - options_.beta2),
        .shrink = static_cast<T>(1 - options_.weight_decay * settings.learning_rate),
        .step_size = static_cast<T>(settings.learning_rate / first_bias),
        .deviation_scale = static_cast<T>(1 / std::sqrt(second_bias)),
        .epsilon = static_cast<T>(options_.epsilon),
    };
  });
}

Sgd::Sgd(NamedTensors parameters, SgdOptions options) : Optimizer(std::move(parameters)), options_(options) {
  require(options.weight_decay >= 0, "Sgd: the weight decay must be at least 0, not {}",
          options.weight_decay);
  add_memory("velocity");
}

void Sgd::update(std::string_view name, const Tensor& parameter, const Tensor& gradient,
                 StepSettings settings) {
  const Update one = {name, parameter, gradient};
  update_all({&one, 1}, settings);
}

void Sgd::update_all(std::span<const Update> updates, StepSettings settings) {
  update_each("sgd", parameters_of(updates), [&]<class T>(std::size_t index) {
    const auto& [name, parameter, gradient] = updates[index];
    return SgdUpdate<T>{
        .parameter = parameter.data<T>(),
        .gradient = gradient.data<T>(),
        .velocity = memory(name, "velocity").data<T>(),
        .rate = static_cast<T>(settings.learning_rate),
        .momentum = static_cast<T>(settings.momentum),
        .decay = static_cast<T>(options_.weight_decay),
    };
  });
}

WeightAverage::WeightAverage(const Module& module, AverageOptions options)
    : sources_(module.state()), options_(options) {
  for (const double decay : {options.decay, options.first_decay}) {
    require(decay >= 0 && decay <= 1, "WeightAverage: a decay must be in [0, 1], not {}", decay);
  }
  for (const auto& [name, source] : sources_) averages_.emplace(name, source.detach().clone());
}

void WeightAverage::update(std::int64_t step) {
  require(step >= 0, "WeightAverage: steps count from 0, not from {}", step);
  double decay = options_.decay;
  if (step < options_.warm_up_steps) {
    const double progress = static_cast<double>(step) / static_cast<double>(options_.warm_up_steps);
    decay = options_.first_decay + (options_.decay - options_.first_decay) * progress;
  }
  std::vector<Tensor> averages;
  std::vector<Tensor> sources;
  for (const auto& [name, average] : averages_) {
    averages.push_back(average);
    sources.push_back(sources_.at(name));
  }
  update_each("weight_average", averages, [&]<class T>(std::size_t index) {
    return AverageUpdate<T>{averages[index].data<T>(), sources[index].data<T>(), static_cast<T>(1 - decay)};
  });
}

void WeightAverage::load_state(const NamedTensors& tensors, std::string_view origin) {
  copy_by_name(tensors, averages_, origin);
}

}  // namespace lode
