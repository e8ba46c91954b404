// The checks themselves must notice faults.

#include "driver/checks.h"

#include <lode/engine/ops.h>

#include <cmath>

#include "support/errors.h"

namespace lode::selftest {
namespace {

/// Doubles 1000 numbers. The derivative of the last is `last_slope`.
Case doubling(double last_slope) {
  return {"doubling",
          "",
          {{tabulate({1000}, [](const Dims& i) { return static_cast<double>(i[0]) / 1024; })}},
          [=](const Tensors& x) {
            return record("doubling", x[0].detach() * 2, {x[0]}, [=](const Tensor& gradient) {
              return std::vector{concatenate(
                  {slice(gradient, 0, 0, 999) * 2, slice(gradient, 0, 999, 1000) * last_slope}, 0)};
            });
          }};
}

double gradient_error(const Case& description) {
  return finite_difference_error(description, run(description, {.type = DType::float64}).gradients);
}

TEST_CASE("a comparison fails on one wrong element, a wrong shape, or any number that is not finite") {
  const Array right({3}, {1, 2, 3});
  CHECK_EQ(difference(right, right), 0);
  CHECK_GT(difference(Array({3}, {1, 2.001, 3}), right), kFloat32Tolerance);
  CHECK_EQ(difference(Array({1, 3}, {1, 2, 3}), right), HUGE_VAL);
  CHECK_EQ(difference(Arrays{right, right}, right), HUGE_VAL);
  for (const double bad : {double{NAN}, HUGE_VAL}) {
    const Array spoilt({3}, {bad, 2, 3});
    CHECK_EQ(difference(spoilt, right), HUGE_VAL);
    CHECK_EQ(difference(right, spoilt), HUGE_VAL);
    CHECK_EQ(difference(spoilt, spoilt), HUGE_VAL);
  }
}

TEST_CASE("finite differences notice one slope in a thousand that is slightly off") {
  CHECK_LE(gradient_error(doubling(2)), kFiniteDifferenceTolerance);
  CHECK_GT(gradient_error(doubling(2.002)), kFiniteDifferenceTolerance);
  CHECK_EQ(gradient_error(doubling(NAN)), HUGE_VAL);
}

TEST_CASE("the same bits means the sign of zero too") {
  CHECK(same_bits({Array({}, {0.0})}, {Array({}, {0.0})}));
  CHECK_FALSE(same_bits({Array({}, {0.0})}, {Array({}, {-0.0})}));
  CHECK_FALSE(same_bits(run(doubling(2), {}), run(doubling(2.000001), {})));
}

TEST_CASE("a run fails if the operation changes its input or drops its gradient") {
  Case faulty = doubling(2);
  faulty.call = [](const Tensors& x) { return x[0].detach() * 2; };
  test::check_error([&] { run(faulty, {}); }, {"doubling", "no gradient"});
  faulty.call = [](const Tensors& x) {
    x[0].copy_from(x[0] * 2);
    return x[0];
  };
  test::check_error([&] { run(faulty, {}); }, {"doubling", "changed its input"});
}

TEST_CASE("strided inputs are not contiguous") {
  Case probe = doubling(2);
  probe.inputs[0].array.shape = {10, 100};
  probe.call = [](const Tensors& x) {
    CHECK_FALSE(x[0].is_contiguous());
    return x[0];
  };
  CHECK_EQ(difference(run(probe, {.strided = true}).results, probe.inputs[0].array), 0);
}

}  // namespace
}  // namespace lode::selftest
