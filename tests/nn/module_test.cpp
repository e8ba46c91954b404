#include <lode/engine/ops.h>
#include <lode/nn/layers.h>

#include <algorithm>
#include <cmath>

#include "support/devices.h"
#include "support/errors.h"
#include "support/paths.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

using Names = std::vector<std::string>;

Names names_of(const NamedTensors& tensors) {
  Names names;
  for (const auto& [name, tensor] : tensors) names.push_back(name);
  return names;
}

class Block : public Module {
 public:
  Block() {
    add_child("conv1", linear_);
    add_child("bn1", norm_);
  }
  Tensor forward(const Tensor& x) const { return norm_.forward(linear_.forward(x)); }

 private:
  Linear linear_{3, 3, {.bias = false}};
  BatchNorm norm_{3};
};

class Network : public Module {
 public:
  explicit Network(const Names& block_names) {
    for (const std::string& name : block_names) blocks.push_back(&add_child(name, std::make_unique<Block>()));
  }

  std::vector<const Block*> blocks;
};

double deviation(const Tensor& x) {
  return std::sqrt(mean(x * x).item());
}

double largest(const Tensor& x) {
  return std::ranges::max(values(abs(x)));
}

TEST_CASE("a module names its children's tensors by their dotted paths, in order of name") {
  const Network network({"stage.1", ""});
  CHECK(names_of(network.parameters()) == Names{"bn1.bias", "bn1.weight", "conv1.weight", "stage.1.bn1.bias",
                                                "stage.1.bn1.weight", "stage.1.conv1.weight"});
  CHECK(names_of(network.buffers()) ==
        Names{"bn1.running_mean", "bn1.running_var", "stage.1.bn1.running_mean", "stage.1.bn1.running_var"});
  CHECK_EQ(network.state().size(), 10);
  CHECK_EQ(network.parameter_count(), 2 * (9 + 3 + 3));
  CHECK(names_of(without_prefix("a.stage.1.", with_prefix("a.", network.buffers()))) ==
        Names{"bn1.running_mean", "bn1.running_var"});
  check_error([] { Network({"twin", "twin"}).state(); }, {"both named", "twin.conv1.weight"});
}

TEST_CASE("first values depend on the key and the name alone") {
  const auto weight = [](const Names& blocks, const std::string& block, std::uint64_t seed) {
    Network network(blocks);
    network.initialize(RandomKey(seed));
    return values(network.state().at(block + ".conv1.weight"));
  };
  CHECK_EQ(weight({"b"}, "b", 1), weight({"a", "b", "c"}, "b", 1));
  CHECK_NE(weight({"b"}, "b", 1), weight({"b"}, "b", 2));
  CHECK_NE(weight({"a", "b"}, "a", 1), weight({"a", "b"}, "b", 1));
}

TEST_CASE("a module that was never initialised gives NaN, and initialising resets its statistics") {
  Block block;
  CHECK(std::isnan(values(block.forward(counting({2, 3})))[0]));
  block.initialize(RandomKey(0));
  CHECK_EQ(values(block.buffers().at("bn1.running_var")), Values{1, 1, 1});
  CHECK(std::isfinite(values(block.forward(counting({2, 3})))[0]));
}

TEST_CASE("each kind of init has the published scale") {
  // A fan in of 9 * 16 = 144 and a fan out of 9 * 64 = 576.
  const auto drawn = [](const WeightOptions& options, const char* name) {
    Conv2d layer(16, 64, 3, {}, options);
    layer.initialize(RandomKey(0));
    return layer.parameters().at(name);
  };
  const auto near = [](double value) { return doctest::Approx(value).scale(0).epsilon(0.03); };
  CHECK_EQ(largest(drawn({}, "weight")), near(1.0 / 12));
  CHECK_EQ(deviation(drawn({}, "weight")), near(1.0 / 12 / std::sqrt(3)));
  CHECK_LT(std::abs(mean(drawn({}, "weight")).item()), 0.002);
  CHECK_LE(largest(drawn({}, "bias")), 1.0 / 12);
  CHECK_GT(largest(drawn({}, "bias")), 1.0 / 14);
  CHECK_EQ(deviation(drawn({.weight_init = Init::kaiming_normal()}, "weight")), near(std::sqrt(2.0 / 144)));
  CHECK_EQ(deviation(drawn({.weight_init = Init::xavier_normal()}, "weight")), near(std::sqrt(2.0 / 720)));
  CHECK_EQ(deviation(drawn({.weight_init = Init::normal(0.001)}, "weight")), near(0.001));
  CHECK_EQ(values(drawn({.bias_init = Init::constant(-2.5)}, "bias")), Values(64, -2.5));

  ConvTranspose2d transposed(16, 64, 3);
  transposed.initialize(RandomKey(0));
  CHECK_EQ(largest(transposed.weight()), near(1.0 / 24));
}

TEST_CASE("loading copies by name, into the tensors that others already hold") {
  Block source;
  source.initialize(RandomKey(1));
  Block target;
  target.to(DType::float64);
  const Tensor held = target.parameters().at("conv1.weight");
  target.load_state(source.state(), "source");
  CHECK_EQ(values(held), values(source.state().at("conv1.weight")));
}

TEST_CASE("a load that does not fit names every kind of fault and changes nothing") {
  Block source;
  source.initialize(RandomKey(1));
  NamedTensors tensors = source.state();
  tensors.erase("bn1.running_mean");
  tensors["stray"] = floats({1});
  tensors["bn1.bias"] = counting({1, 3});
  tensors["bn1.weight"] = Tensor::zeros({3}, DType::int32);
  Block target;
  check_error([&] { target.load_state(tensors, "old.safetensors"); },
              {"old.safetensors", "1 missing: bn1.running_mean", "1 extra: stray",
               "bn1.bias (is float32 [1, 3], should be float32 [3])", "bn1.weight (is int32"});
  CHECK(std::isnan(values(target.state().at("conv1.weight"))[0]));
  check_error([] { Network({"a", "b"}).load_state({}, "empty"); }, {"10 missing", "and 5 more"});
}

TEST_CASE("a 1x1 weight in another library's layout is refused, though it has as many elements") {
  Conv2d layer(4, 4, 1, {}, {.bias = false});
  check_error([&] { layer.load_state({{"weight", counting({4, 4, 1, 1})}}, "converted"); },
              {"weight", "[4, 4, 1, 1]", "[1, 1, 4, 4]", "laid out"});
}

TEST_CASE("the mode reaches every child, and only training moves the statistics") {
  Network network({"a"});
  network.initialize(RandomKey(0));
  const Tensor running_mean = network.buffers().at("a.bn1.running_mean");
  network.set_training(false);
  network.blocks[0]->forward(counting({4, 3}));
  CHECK_EQ(largest(running_mean), 0);
  network.set_training(true);
  network.blocks[0]->forward(counting({4, 3}));
  CHECK_GT(largest(running_mean), 0);
}

TEST_CASE("a module trains on each device and in each type") {
  for (const Device device : available_devices()) {
    Block block;
    block.initialize(RandomKey(0));
    const Values before = values(block.state().at("conv1.weight"));
    block.to(DType::float64);
    block.to(device);
    CHECK_EQ(values(block.state().at("conv1.weight")), before);
    backward(sum(block.forward(counting({4, 3}).to(DType::float64).to(device))));
    CHECK_EQ(values(block.parameters().at("bn1.bias").grad()), Values{4, 4, 4});
    block.clear_gradients();
    for (const auto& [name, parameter] : block.parameters()) CHECK_FALSE(parameter.grad().defined());
    check_error([&] { block.to(DType::int32); }, {"int32"});
  }
}

TEST_CASE("weights left on the CPU give an error that names both devices" *
          doctest::skip(skips(available_devices().size() < 2, "no GPU", "weights left on the CPU"))) {
  check_error([] { Block().forward(counting({4, 3}).to(available_devices().back())); }, {"cpu", "cuda:0"});
}

}  // namespace
}  // namespace lode::test
