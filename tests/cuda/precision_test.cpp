// bf16, and the self-test's power to see a fault in each precision.

#include <lode/engine/log.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "cuda/emulated.h"
#include "cuda/kernels.h"
#include "data/simulator.h"
#include "driver/checks.h"
#include "driver/tolerances.h"
#include "engine/full_precision.h"
#include "selftest/comparison.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode::selftest {
namespace {

using emulator::SettingsScope;
using test::kGpu;
using test::noise;

/// To 8 significant bits, ties to even, on the CPU.
Tensor rounded(const Tensor& x) {
  std::vector<float> values = x.to_vector<float>();
  for (float& value : values) {
    int exponent = 0;
    const float fraction = std::frexp(value, &exponent);
    value = std::ldexp(std::nearbyint(fraction * 256), exponent - 8);
  }
  return Tensor::from(values, x.shape());
}

Array array_of(const Tensor& x) {
  return {x.shape(), test::values(x)};
}

TEST_CASE("rounding to bf16 goes to the nearest, with ties to even, and keeps what is not finite") {
  const Tensor x = test::floats({1 + 0x1p-8F, 1 + 0x3p-8F, -1 - 0x1.01p-8F, 60.1F, 0x1.ffp127F, -HUGE_VALF,
                                 0x1p-130F, std::bit_cast<float>(0x7f800001U)});
  // In quads, and as a view that goes pair by pair.
  for (const Tensor& view : {x.to(kGpu), slice(concatenate({test::floats({0}), x}, 0).to(kGpu), 0, 1, 9)}) {
    const Tensor back = Tensor::empty({8}, DType::float32, kGpu);
    cuda::widen_from_bf16(cuda::round_to_bf16(view), back);
    test::Values found = test::values(back);
    CHECK(std::isnan(found.back()));
    found.pop_back();
    CHECK(found == test::Values{1, 1 + 0x1p-6, -1 - 0x1p-7, 60, HUGE_VAL, -HUGE_VAL, 0x1p-130});
  }
}

TEST_CASE("in bf16 each sparse tile and cuBLAS give the float32 sums of the rounded factors, in any order") {
  const PrecisionScope bf16(Precision::bf16);
  // Over a slice of rows, and with rows that have no neighbour at all.
  const Tensor table = test::patterned_table(3, 600, 50, 2, {});
  for (const auto& [in, out] : {std::pair{16, 8}, {24, 32}, {32, 56}, {72, 136}}) {
    const Tensors factors = {noise({50, in}, {}), noise({3, in, out}, {}), noise({600, out}, {}),
                             noise({50, out}, {})};
    const auto passes = [&](Device device, bool round_first) {
      Tensors given;
      for (const Tensor& factor : factors)
        given.push_back((round_first ? rounded(factor) : factor).to(device));
      Backend& kernels = backend(device);
      const Tensor links = table.to(device);
      const Tensor matrix = reshape(slice(given[1], 0, 1, 2), {given[1].size(1), -1});
      return Outcome{
          {array_of(kernels.gathered_matmul(given[0], given[1], links, WeightUse::plain)),
           array_of(kernels.gathered_matmul(given[3], given[1], links, WeightUse::transposed)),
           array_of(kernels.gathered_matmul(given[3], given[1], links, WeightUse::transposed_mirrored)),
           array_of(kernels.gathered_weight_gradient(given[0], given[2], links)),
           array_of(kernels.matmul(given[0], matrix, WeightUse::plain)),
           array_of(kernels.matmul(given[3], matrix, WeightUse::transposed)),
           array_of(kernels.matmul_weight_gradient(given[0], given[3]))}};
    };
    const auto in_order = [&](emulator::Order order) {
      const SettingsScope scope({.order = order});
      return passes(kGpu, false);
    };
    INFO(factors[1].shape().text());
    const Outcome actual = in_order(emulator::Order::rising);
    CHECK(difference(actual.results, passes({}, true).results) < kFloat32Tolerance);
    CHECK(difference(actual.results, passes({}, false).results) > 50 * kFloat32Tolerance);
    CHECK(same_bits(actual, in_order(emulator::Order::falling)));
  }
}

TEST_CASE("in bf16 cuDNN rounds the factors, and then each result once") {
  const PrecisionScope bf16(Precision::bf16);
  const ConvGeometry geometry = {2, 5, 6, 3, 3, 3, 3, 2, 1};
  const auto passes = [&](Device device, const auto& first) {
    const Tensor x = first(noise({2, 5, 6, 16}, device));
    const Tensor w = first(noise({3, 3, 16, 24}, device));
    const Tensor gradient = first(noise({2, 3, 3, 24}, device));
    Backend& kernels = backend(device);
    return Tensors{kernels.conv2d(x, w, geometry), kernels.conv2d_input_gradient(gradient, w, geometry),
                   kernels.conv2d_weight_gradient(x, gradient, geometry)};
  };
  const Tensors actual = passes(kGpu, std::identity());
  const Tensors expected = passes({}, rounded);
  for (std::size_t pass = 0; pass < actual.size(); ++pass) {
    CHECK(test::values(actual[pass]) == test::values(rounded(actual[pass])));
    CHECK(difference(array_of(actual[pass]), array_of(expected[pass])) < unit_roundoff(Precision::bf16));
  }
}

/// How far the three passes of a linear layer lie from the CPU's.
double matmul_error(std::int64_t in, std::int64_t out, bool is_full = false) {
  const auto passes = [&](Device device) {
    const Tensor x = noise({40, in}, device).as_leaf();
    const Tensor w = noise({in, out}, device).as_leaf();
    const Tensor y = [&] {
      const FullPrecisionScope scope(is_full);
      return matmul(x, w);
    }();
    backward(sum(y * noise(y.shape(), device)));
    return Arrays{array_of(y), array_of(x.grad()), array_of(w.grad())};
  };
  return difference(passes(kGpu), passes({}));
}

TEST_CASE(
    "in bf16 a layer that reads coordinates, and a statistic, stay in float32, and odd widths take TF32") {
  const PrecisionScope bf16(Precision::bf16);
  CHECK(matmul_error(16, 16) > 2 * unit_roundoff(Precision::tf32));
  CHECK(matmul_error(8, 16) < kFloat32Tolerance);
  CHECK(matmul_error(16, 16, true) < kFloat32Tolerance);
  CHECK(matmul_error(16, 3) > kFloat32Tolerance);
  CHECK(matmul_error(16, 3) < 2 * unit_roundoff(Precision::tf32));
}

TEST_CASE("a product reads the bf16 copy that batch norm wrote, but never a stale one, nor a stale weight") {
  const PrecisionScope bf16(Precision::bf16);
  const Tensor ones = Tensor::full({16}, 1, DType::float32, kGpu);
  const Tensor x =
      batch_norm(noise({30, 16}, kGpu), {ones, ones, ones.clone(), ones.clone()}, {.training = true});
  const Tensor w = noise({16, 8}, kGpu);
  const auto conversions = [&] {
    Tensor product;
    const std::int64_t launches = test::count_calls([&] { product = matmul(x, w); }).launches;
    CHECK(difference(array_of(product), array_of(matmul(rounded(x), rounded(w)))) < kFloat32Tolerance);
    return launches;
  };
  backend(kGpu).hold_weights(true);
  CHECK(conversions() == 1);
  CHECK(conversions() == 0);
  slice(w, 0, 3, 4).copy_from(noise({1, 8}, kGpu));
  CHECK(conversions() == 1);
  slice(x, 0, 3, 4).copy_from(noise({1, 16}, kGpu));
  CHECK(conversions() == 1);
  backend(kGpu).hold_weights(false);
  CHECK(conversions() == 2);
}

TEST_CASE("a device without tensor cores refuses a precision that needs them") {
  require_available(kGpu, Precision::bf16);
  test::check_error([] { require_available({}, Precision::tf32); }, {"cpu cannot compute in tf32"});
  const SettingsScope old_code({.compiled_for = 75});
  const PrecisionScope bf16(Precision::bf16);
  test::check_error([] { cuda::Factors(cuda::Gpu(kGpu)).precision_for(DType::float32, 16, 16); },
                    {"cuda:0 cannot compute in bf16", "sm_80"});
}

TEST_CASE("the self-test fails on cuDNN's weight gradient if that is a little too large") {
  for (const auto& [precision, factor] : {std::pair{Precision::tf32, 1.03}, {Precision::bf16, 1.08}}) {
    const PrecisionScope chosen(precision);
    const SettingsScope faulty({.cudnn_filter_gradient_factor = factor});
    Comparison comparison(kGpu);
    for (const Case& description : all_cases()) {
      if (description.operation == "conv2d") comparison.add_operation(description);
    }
    if (precision == Precision::tf32) {
      comparison.add_training();
      CHECK_FALSE(comparison.rows().at("training step: gradients").passes());
      CHECK(comparison.rows().at("detection: heatmap").passes());
    }
    CHECK_FALSE(comparison.rows().at("conv2d").passes());
  }
}

TEST_CASE("in bf16 a trial fails if the gradient of any one parameter is 8% too large") {
  const Sample frame = {
      .name = "simulated", .points = simulate_scan(1), .boxes = {{{10, 1, -1, 4, 2, 1.5F, 1}, 0}}};
  const DetectorTrial right = run_detector_trial({}, frame, 1);
  int noticed = 0;
  int large = 0;
  for (std::size_t parameter = 0; parameter < right.gradients.size(); ++parameter) {
    DetectorTrial wrong = right;
    // The bias before a batch norm has no gradient to spoil.
    if (std::ranges::all_of(right.gradients[parameter], [](float value) { return value == 0; })) continue;
    for (float& value : wrong.gradients[parameter]) value *= 1.08F;
    ++large;
    noticed += difference(wrong, right).gradients > trial_tolerance(Precision::bf16).gradients ? 1 : 0;
  }
  CHECK(large > 50);
  CHECK(noticed == large);
}

TEST_CASE("the self-test fails if cuDNN computes nothing in its precision, although every result is right") {
  // On the second GPU, since the plans that are refused here are kept.
  const SettingsScope refusing({.cudnn_refuses = emulator::Settings::Refusal::in_bf16});
  const PrecisionScope bf16(Precision::bf16);
  const WarningScope quiet([](std::string_view) {});
  Comparison comparison(test::kSecondGpu);
  comparison.add_training();
  CHECK_FALSE(comparison.rows().at("cuDNN in use").passes());
  CHECK(comparison.failures() == 1);
}

}  // namespace
}  // namespace lode::selftest
