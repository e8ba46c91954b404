#include <lode/engine/ops.h>
#include <lode/nn/optimizers.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "engine/check.h"
#include "engine/profile.h"

namespace lode {

Optimizer::Optimizer(NamedTensors parameters) : parameters_(std::move(parameters)) {
  for (const auto& [name, parameter] : parameters_) {
    require(parameter.requires_grad() && parameter.is_contiguous(),
            "optimiser: '{}' is not a contiguous leaf. Pass a module's parameters(), not its state()", name);
  }
}

void Optimizer::step(StepSettings settings) {
  require(std::isfinite(settings.learning_rate) && settings.learning_rate >= 0,
          "optimiser: the learning rate must be finite and at least 0, not {}", settings.learning_rate);
  require(settings.momentum >= 0 && settings.momentum < 1,
          "optimiser: the momentum must be at least 0 and below 1, not {}", settings.momentum);
  require(
      std::ranges::any_of(parameters_, [](const auto& entry) { return entry.second.grad().defined(); }),
      "optimiser: no parameter has a gradient. Call backward before each step, and move the module to its "
      "device and type before making the optimiser");
  ++steps_taken_;
  std::vector<Update> updates;
  for (const auto& [name, parameter] : parameters_) {
    const Tensor gradient = parameter.grad();
    updates.push_back({name, parameter,
                       gradient.defined()
                           ? gradient
                           : Tensor::zeros(parameter.shape(), parameter.dtype(), parameter.device())});
  }
  update_all(updates, settings);
  for (const auto& [name, parameter] : parameters_) parameter.set_grad({});
}

void Optimizer::update_all(std::span<const Update> updates, StepSettings settings) {
  for (const Update& each : updates) update(each.name, each.parameter, each.gradient, settings);
}

NamedTensors Optimizer::state() const {
  NamedTensors tensors = memory_;
  tensors.emplace("steps", Tensor::from(std::vector{steps_taken_}, {}));
  return tensors;
}

void Optimizer::load_state(const NamedTensors& tensors, std::string_view origin) {
  // Into copies first, so that a refused state changes nothing.
  NamedTensors copies = state();
  for (auto& [name, tensor] : copies) tensor = tensor.clone();
  copy_by_name(tensors, copies, origin);
  const std::int64_t steps = copies.at("steps").to_vector<std::int64_t>()[0];
  require(steps >= 0 && steps < std::int64_t{1} << 53,
          "{}: the optimiser cannot have taken {} steps; the file is damaged", origin, steps);
  copy_by_name(copies, state(), origin);
  steps_taken_ = steps;
}

void Optimizer::add_memory(std::string_view role) {
  for (const auto& [name, parameter] : parameters_) {
    memory_.emplace(fmt::format("{}.{}", name, role),
                    Tensor::zeros(parameter.shape(), parameter.dtype(), parameter.device()));
  }
}

const Tensor& Optimizer::memory(std::string_view name, std::string_view role) const {
  return memory_.at(fmt::format("{}.{}", name, role));
}

Tensor clip_gradient_norm(const NamedTensors& parameters, double max_norm) {
  require(max_norm > 0, "clip_gradient_norm: the largest norm must be positive, not {}", max_norm);
  require(!parameters.empty(), "clip_gradient_norm: there are no parameters");
  const Tensor& first = parameters.begin()->second;
  const ProfileScope scope("clip_gradient_norm", first.device());

  std::vector<Tensor> gradients{Tensor::empty({0}, first.dtype(), first.device())};
  for (const auto& [name, parameter] : parameters) {
    if (parameter.grad().defined()) gradients.push_back(reshape(parameter.grad(), {parameter.count()}));
  }
  const Tensor joined = concatenate(gradients, 0);
  Tensor norm = sqrt(sum(joined * joined));
  // Not in place, since two leaves may share one gradient.
  const Tensor clipped = joined * minimum(max_norm / (norm + 1e-6), 1);
  std::int64_t begin = 0;
  for (const auto& [name, parameter] : parameters) {
    if (!parameter.grad().defined()) continue;
    parameter.set_grad(reshape(slice(clipped, 0, begin, begin + parameter.count()), parameter.shape()));
    begin += parameter.count();
  }
  return norm;
}

}  // namespace lode
