#include <lode/engine/ops.h>
#include <lode/nn/layers.h>
#include <lode/nn/losses.h>
#include <lode/nn/safetensors.h>
#include <lode/nn/schedule.h>
#include <lode/nn/weight_average.h>

#include <cmath>

#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

/// Fits y = 2 a - b + 3 with all the parts of a real run.
class Fit {
 public:
  static constexpr std::int64_t kSteps = 200;

  Fit(Device device, bool use_adam) : device_(device) {
    layer_.initialize(RandomKey(0));
    layer_.to(device);
    if (use_adam) {
      optimizer_ = std::make_unique<AdamW>(layer_.parameters(), AdamWOptions{.weight_decay = 0});
    } else {
      optimizer_ = std::make_unique<Sgd>(layer_.parameters());
    }
    average_ = std::make_unique<WeightAverage>(layer_, AverageOptions{.decay = 0.9, .warm_up_steps = 20});
  }

  void train_until(std::int64_t end) {
    for (std::int64_t step = optimizer_->steps_taken(); step < end; ++step) {
      const Tensor x = Init::normal(1).draw({16, 2}, RandomKey(1).fork(step)).to(device_);
      backward(mean(smooth_l1_loss(layer_.forward(x), 2 * slice(x, 1, 0, 1) - slice(x, 1, 1, 2) + 3)));
      clip_gradient_norm(layer_.parameters(), 1);
      optimizer_->step(OneCycle{.total_steps = kSteps, .peak_rate = 0.2}.at(step));
      average_->update(step);
    }
  }

  std::string save() const {
    NamedTensors all = with_prefix("model.", layer_.state());
    all.merge(with_prefix("optimizer.", optimizer_->state()));
    all.merge(with_prefix("average.", average_->state()));
    return encode_safetensors({all});
  }
  void load(const std::string& bytes) {
    const NamedTensors all = decode_safetensors(bytes, "saved").tensors;
    layer_.load_state(without_prefix("model.", all), "saved");
    optimizer_->load_state(without_prefix("optimizer.", all), "saved");
    average_->load_state(without_prefix("average.", all), "saved");
  }

  const NamedTensors& averaged() const { return average_->state(); }

 private:
  Device device_;
  Linear layer_{2, 1};
  std::unique_ptr<Optimizer> optimizer_;
  std::unique_ptr<WeightAverage> average_;
};

TEST_CASE("training finds a line, and a resumed run ends with the same bytes") {
  for (const Device device : available_devices()) {
    for (const bool use_adam : {true, false}) {
      Fit whole(device, use_adam);
      whole.train_until(37);
      Fit resumed(device, use_adam);
      resumed.load(whole.save());
      whole.train_until(Fit::kSteps);
      resumed.train_until(Fit::kSteps);
      CHECK(resumed.save() == whole.save());
      const Values weight = values(whole.averaged().at("weight"));
      CHECK_LT(std::hypot(weight[0] - 2, weight[1] + 1, whole.averaged().at("bias").item() - 3), 0.01);
    }
  }
}

TEST_CASE("the one-cycle schedule passes through its stated points") {
  const OneCycle cycle{.total_steps = 100, .peak_rate = 0.01};
  const struct {
    std::int64_t step;
    double rate, momentum;
  } points[] = {
      {0, 0.001, 0.95}, {20, 0.0055, 0.9}, {40, 0.01, 0.85}, {60, 0.007500025, 0.875}, {70, 0.00500005, 0.9}};
  for (const auto& [step, rate, momentum] : points) {
    CHECK_LT(std::abs(cycle.at(step).learning_rate - rate), 1e-15);
    CHECK_LT(std::abs(cycle.at(step).momentum - momentum), 1e-15);
  }
  CHECK_EQ(OneCycle{.total_steps = 1, .peak_rate = 0.5}.at(0).learning_rate, doctest::Approx(0.5));
  check_error([&] { cycle.at(100); }, {"step 100", "100 steps"});
}

TEST_CASE("a parameter without a gradient only decays, and a step clears the gradients") {
  const Tensor used = floats({1}).as_leaf();
  const Tensor unused = floats({8}).as_leaf();
  AdamW optimizer({{"used", used}, {"unused", unused}}, {.weight_decay = 0.5});
  used.set_grad(floats({100}));
  optimizer.step({.learning_rate = 0.25});
  CHECK_EQ(unused.item(), 7);
  // Adam's first step has the length of the learning rate, whatever the gradient.
  CHECK_EQ(used.item(), doctest::Approx(0.875 - 0.25));
  CHECK_FALSE(used.grad().defined());
}

TEST_CASE("a class derived from AdamW gets each update, and sees its result at once") {
  class Clamped : public AdamW {
   public:
    using AdamW::AdamW;

   private:
    void update(std::string_view name, const Tensor& parameter, const Tensor& gradient,
                StepSettings settings) override {
      AdamW::update(name, parameter, gradient, settings);
      parameter.copy_from(maximum(parameter.detach(), 0.9));
    }
  };
  for (const Device device : available_devices()) {
    const Tensor weight = floats({1, 2}).to(device).as_leaf();
    Clamped optimizer({{"weight", weight}}, {.weight_decay = 0});
    weight.set_grad(floats({100, 100}).to(device));
    optimizer.step({.learning_rate = 0.25});
    CHECK(values(weight)[0] == doctest::Approx(0.9));
    CHECK(values(weight)[1] == doctest::Approx(1.75));
  }
}

TEST_CASE("moments that decay reach zero without becoming subnormal") {
  const Tensor weight = floats({1}).as_leaf();
  AdamW optimizer({{"weight", weight}}, {.beta2 = 0.9});
  for (int step = 0; step < 1000; ++step) {
    weight.set_grad(floats({step == 0 ? 1.0F : 0.0F}));
    optimizer.step({});
  }
  CHECK_EQ(optimizer.state().at("weight.first_moment").item(), 0);
  CHECK_EQ(optimizer.state().at("weight.second_moment").item(), 0);
}

TEST_CASE("an optimiser refuses what would silently train nothing") {
  BatchNorm norm(1);
  check_error([&] { AdamW{norm.state()}; }, {"running_mean", "parameters()"});
  AdamW early(norm.parameters());
  norm.to(DType::float64);
  backward(sum(norm.forward(counting({2, 1}).to(DType::float64))));
  check_error([&] { early.step({}); }, {"no parameter has a gradient", "before making the optimiser"});
  check_error([&] { early.step({.learning_rate = NAN}); }, {"learning rate"});
  check_error([&] { early.step({.momentum = 1}); }, {"momentum"});
  check_error([&] { early.load_state(Sgd(norm.parameters()).state(), "other"); },
              {"other", "bias.first_moment", "bias.velocity"});

  NamedTensors damaged = early.state();
  damaged.at("bias.first_moment") = damaged.at("bias.first_moment") + 1;
  damaged.at("steps") = Tensor::from(std::vector<std::int64_t>{-1}, {});
  check_error([&] { early.load_state(damaged, "other"); }, {"other", "-1 steps"});
  CHECK(values(early.state().at("bias.first_moment")).at(0) == 0);
}

TEST_CASE("clipping scales a shared gradient once, and reports one that is not finite") {
  const NamedTensors parameters{
      {"a", floats({0, 0}).as_leaf()}, {"b", floats({0, 0}).as_leaf()}, {"idle", floats({0}).as_leaf()}};
  const Tensor shared = floats({300, 300});
  parameters.at("a").set_grad(shared);
  parameters.at("b").set_grad(shared);
  CHECK_EQ(clip_gradient_norm(parameters, 2).item(), 600);
  CHECK_EQ(values(parameters.at("b").grad())[0], doctest::Approx(1));
  parameters.at("a").set_grad(floats({NAN, 0}));
  CHECK(std::isnan(clip_gradient_norm(parameters, 2).item()));
}

TEST_CASE("a weight average covers running statistics, and leaves the module alone") {
  const BatchNorm norm(1, {.momentum = 1});
  WeightAverage average(norm, {.decay = 0.75, .warm_up_steps = 0});
  norm.forward(reshape(floats({7, 9}), {2, 1}));
  average.update(0);
  CHECK_EQ(average.state().at("running_mean").item(), 2);
  CHECK_EQ(norm.state().at("running_mean").item(), 8);
}

TEST_CASE(
    "Muon steps a wide linear layer as it does a convolution only when asked to, and a narrow one never") {
  const auto stepped = [](const Dims& shape, Muon::Reach reach) {
    const Tensor weight = Tensor::zeros(shape).as_leaf();
    weight.set_grad(reshape(Init::normal(1).draw({shape.count()}, RandomKey(1)), shape));
    Muon({{"weight", weight}}, {}, reach).step({.learning_rate = 0.1});
    return weight.to_vector<double>();
  };
  using enum Muon::Reach;
  CHECK(stepped({16, 20}, all_layers) == stepped({1, 16, 20}, convolutions));
  CHECK(stepped({16, 20}, all_layers) != stepped({16, 20}, convolutions));
  CHECK(stepped({15, 20}, all_layers) == stepped({15, 20}, convolutions));
}

}  // namespace
}  // namespace lode::test
