#include <lode/engine/graphviz.h>
#include <lode/engine/ops.h>

#include <thread>

#include "runtime/arena.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

Tensor cube(const Tensor& x) {
  const Tensor square = x.detach() * x.detach();
  return record("cube", square * x.detach(), {x},
                [square](const Tensor& gradient) { return std::vector{gradient * square * 3}; });
}

TEST_CASE("gradients add up over every path, and over backward passes") {
  const Tensor x = floats({2, 3}).as_leaf();
  CHECK_FALSE(x.grad().defined());
  const Tensor square = x * x;
  backward(sum(square * x + square + x));  // 3 x^2 + 2 x + 1
  CHECK_EQ(values(x.grad()), Values{17, 34});
  backward(sum(x * 10));
  CHECK_EQ(values(x.grad()), Values{27, 44});
  x.set_grad({});
  CHECK_FALSE(x.grad().defined());
}

TEST_CASE("each leaf gets a contiguous gradient of its own") {
  const Tensor a = floats({1, 2}).as_leaf();
  const Tensor b = floats({3, 4}).as_leaf();
  backward(sum(a + b));
  CHECK(a.grad().is_contiguous());
  a.grad().copy_from(floats({7, 7}));
  CHECK_EQ(values(b.grad()), Values{1, 1});
}

TEST_CASE("detach and comparisons stop gradients") {
  const Tensor x = floats({2, 3}).as_leaf();
  CHECK_FALSE(less(x, 1).requires_grad());
  CHECK_FALSE(x.to(DType::int32).requires_grad());
  backward(sum(x * x.detach()));
  CHECK_EQ(values(x.grad()), Values{2, 3});
}

TEST_CASE("at a tie the gradient goes to one place") {
  const Tensor a = floats({1}).as_leaf();
  const Tensor b = floats({1}).as_leaf();
  backward(minimum(a, b) + maximum(a, b));
  CHECK_EQ(a.grad().item(), 2);
  CHECK_EQ(b.grad().item(), 0);

  const Tensor x = floats({0, 5, 5}).as_leaf();
  backward(max(x, 0) * 10 + sum(relu(x) + abs(x)));
  CHECK_EQ(values(x.grad()), Values{0, 12, 2});
}

TEST_CASE("a no-gradient scope nests, and covers only its own thread") {
  const Tensor x = floats({1}).as_leaf();
  {
    const NoGradScope outer;
    {
      const NoGradScope inner;
    }
    CHECK_FALSE(is_recording());
    CHECK_FALSE((x * 2).requires_grad());
    check_error([&] { backward(x * 2); }, {"backward", "NoGradScope"});
    bool recorded_elsewhere = false;
    std::thread([&] { recorded_elsewhere = (x * 2).requires_grad(); }).join();
    CHECK(recorded_elsewhere);
  }
  CHECK((x * 2).requires_grad());
}

TEST_CASE("a user's operation takes part like any other") {
  const Tensor x = floats({1, 2}).as_leaf();
  const Tensor y = cube(x + 1);
  CHECK_EQ(values(y), Values{8, 27});
  backward(sum(y * 2));
  CHECK_EQ(values(x.grad()), Values{24, 54});
}

TEST_CASE("a wrong derivative is refused by name") {
  const Tensor x = floats({1, 2}).as_leaf();
  const auto pass = [&](const std::vector<Tensor>& gradients) {
    backward(record("mine", floats({0}), {x}, [=](const Tensor&) { return gradients; }));
  };
  check_error([&] { pass({}); }, {"mine", "0 gradients for 1 inputs"});
  check_error([&] { pass({floats({1})}); }, {"mine", "[1]", "[2]"});
  check_error([&] { pass({floats({1, 2}).to(DType::float64)}); }, {"mine", "float64", "float32"});
  pass({Tensor()});
  CHECK_FALSE(x.grad().defined());
  CHECK(is_recording());
}

TEST_CASE("what an operation saved is freed before backward reaches earlier ones") {
  const Tensor x = Tensor::zeros({1000}).as_leaf();
  const std::int64_t at_start = cpu_memory().usage().in_use;
  std::int64_t at_first_operation = 0;
  Tensor y = record("probe", x, {x}, [&](const Tensor& gradient) {
    at_first_operation = cpu_memory().usage().in_use - at_start;
    return std::vector{gradient};
  });
  for (int layer = 0; layer < 100; ++layer) y = sigmoid(y);
  CHECK_GE(cpu_memory().usage().in_use - at_start, 100 * 4000);
  backward(sum(y));
  CHECK_LE(at_first_operation, 4 * 4000);
}

TEST_CASE("a graph that is dropped frees what it saved") {
  const Tensor x = floats({1}).as_leaf();
  const std::int64_t at_start = cpu_memory().usage().in_use;
  CHECK(exp(sqrt(x) / x).requires_grad());
  CHECK_EQ(cpu_memory().usage().in_use, at_start);
}

TEST_CASE("a graph can be passed only once") {
  const Tensor x = floats({3}).as_leaf();
  const Tensor loss = x * x;
  backward(loss);
  check_error([&] { backward(loss); }, {"multiply", "earlier backward"});
  CHECK_EQ(x.grad().item(), 6);
}

TEST_CASE("a long chain overflows no stack, whether passed or dropped") {
  constexpr int kLength = 100'000;
  const Tensor x = floats({0}).as_leaf();
  // A product saves its inputs, so these nodes are held by derivatives as well as by edges.
  const Tensor one = floats({1}).as_leaf();
  for (const bool pass : {true, false}) {
    Tensor y = x + 1;
    for (int link = 0; link < kLength; ++link) y = y * one;
    if (pass) backward(y);
  }
  CHECK_EQ(x.grad().item(), 1);
  CHECK_EQ(one.grad().item(), kLength);
}

TEST_CASE("misuse of gradients is explained") {
  const Tensor x = floats({1, 2}).as_leaf();
  check_error([&] { backward(x); }, {"one element", "[2]"});
  check_error([&] { (x * 2).grad(); }, {"only a leaf"});
  check_error([&] { x.set_grad(floats({1})); }, {"set_grad", "[1]", "[2]"});
  check_error([&] { x.to(DType::int32).as_leaf(); }, {"as_leaf", "int32"});
}

TEST_CASE("gradients add up in an order that does not depend on which operand was computed first") {
  const auto gradient = [](const std::vector<int>& order) {
    const Tensor x = Tensor::full({}, 1).as_leaf();
    const std::vector<double> slopes = {1, 1e8, -1e8};  // In float32 the sum is 0 or 1, by its order.
    std::vector<Tensor> terms(3);
    for (const int term : order) terms[term] = x * slopes[term];
    backward(terms[0] + terms[1] + terms[2]);
    return x.grad().item();
  };
  CHECK(gradient({0, 1, 2}) == gradient({2, 1, 0}));
}

TEST_CASE("the graph is written with each node once, and a name stays text") {
  const Tensor x = Tensor::zeros({2}).as_leaf();
  const Tensor y = exp(x);
  CHECK(graphviz(y + x, {{R"(a"b\N)", x}}) == R"(digraph {
  0 [label="a\"b\\N [2]", shape=box];
  1 [label="exp [2]"];
  0 -> 1;
  2 [label="add [2]"];
  1 -> 2;
  0 -> 2;
}
)");
  CHECK_THROWS_AS(graphviz(x.detach()), Error);
}

}  // namespace
}  // namespace lode::test
