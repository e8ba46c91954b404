#pragma once

// Nothing here waits for the device.

#include <lode/engine/tensor.h>
#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <span>
#include <string_view>

namespace lode {

/// The settings that a schedule changes from step to step.
struct StepSettings {
  double learning_rate = 1e-3;
  /// SGD's momentum, or Adam's beta1.
  double momentum = 0.9;
};

class Optimizer {
 public:
  virtual ~Optimizer() = default;
  Optimizer(const Optimizer&) = delete;
  Optimizer& operator=(const Optimizer&) = delete;

  /// Moves the parameters in place by their gradients, and clears those. A missing gradient counts as zero.
  void step(StepSettings settings);
  std::int64_t steps_taken() const { return steps_taken_; }

  /// All that a resumed run needs: "steps", and for each parameter such tensors as "NAME.first_moment", which
  /// share memory with the optimiser.
  NamedTensors state() const;
  /// Loads exactly the tensors of `state()`, or fails as copy_by_name does.
  void load_state(const NamedTensors& tensors, std::string_view origin);

 protected:
  struct Update {
    std::string_view name;
    Tensor parameter, gradient;
  };

  explicit Optimizer(NamedTensors parameters);

  /// Keeps a tensor "NAME.role" beside each parameter, starting at zero.
  void add_memory(std::string_view role);
  const Tensor& memory(std::string_view name, std::string_view role) const;

 private:
  /// `steps_taken` already counts this step.
  virtual void update(std::string_view name, const Tensor& parameter, const Tensor& gradient,
                      StepSettings settings) = 0;
  /// Calls `update` for each, unless an optimiser can move them all at once, which is faster on a GPU.
  virtual void update_all(std::span<const Update> updates, StepSettings settings);

  NamedTensors parameters_;
  NamedTensors memory_;
  std::int64_t steps_taken_ = 0;
};

struct AdamWOptions {
  double beta2 = 0.99;
  double epsilon = 1e-8;
  /// Each step first multiplies every parameter by 1 - weight_decay * learning_rate.
  double weight_decay = 0.01;
};

/// Adam with decoupled weight decay. Its bias correction uses the current step's beta1.
class AdamW : public Optimizer {
 public:
  explicit AdamW(NamedTensors parameters, AdamWOptions options = {});

 protected:
  void update(std::string_view name, const Tensor& parameter, const Tensor& gradient,
              StepSettings settings) override;
  /// AdamW's step for each, whatever a derived class has made of `update`.
  void update_together(std::span<const Update> updates, StepSettings settings);
  const AdamWOptions& options() const { return options_; }

 private:
  void update_all(std::span<const Update> updates, StepSettings settings) override;

  AdamWOptions options_;
};

/// Muon (Jordan and others, 2024) for the weights of convolutions, and AdamW for the rest. It views a weight
/// as a matrix [taps * in, out], and steps along its momentum with all singular values made about equal, so
/// that weak directions learn as fast as strong ones. Steps have AdamW's usual size, so its settings carry
/// over.
class Muon final : public AdamW {
 public:
  enum class Reach : std::uint8_t {
    convolutions,
    /// Also the linear layers that have at least 16 inputs and outputs, for networks that consist of them.
    all_layers,
  };

  explicit Muon(NamedTensors parameters, const AdamWOptions& options = {}, Reach reach = Reach::convolutions)
      : AdamW(std::move(parameters), options), reach_(reach) {}

 private:
  Reach reach_;

  void update_all(std::span<const Update> updates, StepSettings settings) override;
  void orthogonal_step(const Update& update, StepSettings settings);
};

struct SgdOptions {
  /// This times the parameter is added to its gradient.
  double weight_decay = 0;
};

/// velocity = momentum * velocity + gradient; parameter -= learning_rate * velocity.
class Sgd final : public Optimizer {
 public:
  explicit Sgd(NamedTensors parameters, SgdOptions options = {});

 private:
  void update(std::string_view name, const Tensor& parameter, const Tensor& gradient,
              StepSettings settings) override;
  void update_all(std::span<const Update> updates, StepSettings settings) override;

  SgdOptions options_;
};

/// Multiplies all gradients by min(1, max_norm / (norm + 1e-6)), where norm is their joint L2 norm. Returns
/// that norm, of rank 0, on the parameters' device. It is not finite if any gradient is not.
Tensor clip_gradient_norm(const NamedTensors& parameters, double max_norm);

}  // namespace lode
