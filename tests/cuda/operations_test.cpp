// The operation suite again, for what is special to GPUs. tests/selftest holds it to its references.

#include <lode/engine/log.h>
#include <lode/engine/ops.h>

#include "cuda/dnn.h"
#include "cuda/emulated.h"
#include "cuda/kernels.h"
#include "driver/checks.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/tensors.h"

namespace lode::selftest {
namespace {

using emulator::SettingsScope;
using test::count_calls;
using test::kGpu;
using test::noise;
using test::patterned_table;

double distance(const Outcome& a, const Outcome& b) {
  return std::max(difference(a.results, b.results), difference(a.gradients, b.gradients));
}

std::vector<const Case*> cases_with(std::string_view part) {
  std::vector<const Case*> chosen;
  for (const Case& description : all_cases()) {
    if (description.operation.find(part) != std::string::npos) chosen.push_back(&description);
  }
  REQUIRE(!chosen.empty());
  return chosen;
}

TEST_CASE("the emulated GPU is among the devices that the suites loop over") {
  CHECK(test::available_devices() == std::vector{Device(), kGpu});
}

TEST_CASE("every operation stays on the GPU, and gives the same bits in any order of blocks and threads") {
  for (Case description : all_cases()) {
    INFO(description.title());
    std::int64_t fetched = 0;
    const bool ends_on_host = description.operation == "center_decode";  // It returns a list of boxes.
    description.call = [&, call = description.call](const Tensors& inputs) {
      const std::int64_t before = emulator::counters().bytes_to_host;
      Tensors results = call(inputs);
      fetched = emulator::counters().bytes_to_host - before;
      for (const Tensor& result : results) CHECK(result.device() == (ends_on_host ? Device() : kGpu));
      return results;
    };
    const auto in_order = [&](emulator::Order order) {
      const SettingsScope scope({.order = order});
      return run(description, {kGpu});
    };
    CHECK(same_bits(in_order(emulator::Order::rising), in_order(emulator::Order::falling)));

    // Numbers of sites and given coordinates may come to the host. Real numbers would be twice the size in
    // float64.
    if (fetched == 0 || !description.has_float64 || description.operation == "transfer") continue;
    const std::int64_t in_float32 = fetched;
    run(description, {kGpu, DType::float64});
    CHECK(fetched == in_float32);
  }
}

TEST_CASE("TF32 is off unless asked for, and then changes products by its rounding alone") {
  for (const char* family : {"matmul", "conv2d", "submanifold_conv", "strided_conv"}) {
    double largest = 0;
    for (const Case* description : cases_with(family)) {
      const Outcome expected = run(*description, {});
      const PrecisionScope tf32(Precision::tf32);
      largest = std::max(largest, distance(run(*description, {kGpu}), expected));
    }
    INFO(std::string(family));
    CHECK(largest > 5 * kFloat32Tolerance);
    CHECK(largest < 5e-3);
  }
}

Arrays dense_passes(Device device, std::int64_t width) {
  const Tensor x = noise({2, 4, width, 8}, device).as_leaf();
  const Tensor w = noise({3, 3, 8, 12}, device).as_leaf();
  const Tensor y = conv2d(x, w, {2, 1});
  backward(sum(y * y));
  return {
      {y.shape(), test::values(y)}, {x.shape(), test::values(x.grad())}, {w.shape(), test::values(w.grad())}};
}

TEST_CASE("cuDNN plans a shape once, and what it refuses is computed without it, and counted") {
  std::int64_t width = 41;  // A shape that nothing has planned yet.
  using enum emulator::Settings::Refusal;
  const WarningScope quiet([](std::string_view) {});
  for (const auto refusal : {never, when_planning, when_running}) {
    const SettingsScope scope({.cudnn_refuses = refusal});
    ++width;
    const GpuUsage before = backend(kGpu).usage();
    CHECK(difference(dense_passes(kGpu, width), dense_passes({}, width)) < kFloat32Tolerance);
    CHECK(backend(kGpu).usage().by_cudnn - before.by_cudnn == (refusal == never ? 3 : 0));
    CHECK(backend(kGpu).usage().refused - before.refused == (refusal == never ? 0 : 3));
    const emulator::Counters again = count_calls([&] { dense_passes(kGpu, width); });
    CHECK(again.dnn_plans == 0);
    CHECK(again.dnn_calls == (refusal == never ? 3 : 0));
  }
}

TEST_CASE("a convolution whose workspace is too large is counted, and the first one is told of") {
  const SettingsScope scope({.cudnn_workspace_bytes = std::int64_t{1} << 30U});
  std::vector<std::string> warnings;
  const WarningScope listening([&](std::string_view text) { warnings.emplace_back(text); });
  const cuda::Gpu gpu(kGpu);
  cuda::Factors factors(gpu);
  cuda::Dnn dnn(gpu, factors);
  for (int turn = 0; turn < 2; ++turn)
    CHECK_FALSE(dnn.forward(noise({1, 3, 3, 4}, kGpu), noise({1, 1, 4, 4}, kGpu), {1, 3, 3, 3, 3, 1, 1, 1, 0})
                    .defined());
  CHECK(dnn.usage().text() ==
        "cuDNN: 0 convolutions, 2 left to the sparse kernels (0 refused, 2 for their workspace)");
  REQUIRE(warnings.size() == 1);
  CHECK(warnings.front().find("over 1 GiB of workspace") != std::string::npos);
}

TEST_CASE("a broken installation of cuDNN is an error, and not a shape that it refuses") {
  std::int64_t width = 51;
  using enum emulator::Settings::Refusal;
  const WarningScope quiet([](std::string_view) {});
  for (const auto refusal : {when_planning, when_running}) {
    for (int status = 3004; status <= 3010; ++status) {
      const SettingsScope scope({.cudnn_refuses = refusal, .cudnn_status = status});
      ++width;
      if (status == 3004 || status == 3010) {  // A layout, and too little shared memory.
        CHECK(difference(dense_passes(kGpu, width), dense_passes({}, width)) < kFloat32Tolerance);
      } else {
        test::check_error([&] { dense_passes(kGpu, width); }, {"cuDNN", "installation", "LD_LIBRARY_PATH"});
      }
    }
  }
}

TEST_CASE("batch norm is right where a block takes several chunks of rows") {
  // With 128 parts of four chunks of 512 rows, the 262,145th row starts a block's second turn.
  const auto passes = [](Device device) {
    const Tensor x = noise({263'000, 8}, device).as_leaf();
    const BatchNormState state = {noise({8}, device).as_leaf(), noise({8}, device), noise({8}, device),
                                  noise({8}, device)};
    const Tensor y = batch_norm(x, state, {.training = true});
    backward(sum(y * (x.detach() + y.detach() * y.detach())));
    return Arrays{{y.shape(), test::values(y)},
                  {x.shape(), test::values(x.grad())},
                  {{8}, test::values(state.weight.grad())},
                  {{8}, test::values(state.running_variance)}};
  };
  CHECK(difference(passes(kGpu), passes({})) < kFloat32Tolerance);
}

Arrays sparse_passes(Device device, const Tensor& table, std::int64_t in, std::int64_t out) {
  // A slice, so that the features do not start on a vector's boundary.
  const Tensor x = reshape(slice(noise({50 * in + 1}, device), 0, 1, 50 * in + 1), {50, in});
  const Tensor y =
      backend(device).gathered_matmul(x, noise({table.size(0), in, out}, device), table, WeightUse::plain);
  const Tensor w = backend(device).gathered_weight_gradient(x, y, table);
  return {{y.shape(), test::values(y)}, {w.shape(), test::values(w)}};
}

TEST_CASE("the widths alone choose between the fused and the staged sparse convolution") {
  const Tensor table = patterned_table(3, 70, 50, 2, kGpu);
  const auto library_calls = [&](std::int64_t in, std::int64_t out) {
    return count_calls([&] { sparse_passes(kGpu, table, in, out); }).blas_calls;
  };
  CHECK(library_calls(4, 16) == 2);
  CHECK(library_calls(16, 18) == 2);
  CHECK(library_calls(8, 16) == 0);
}

TEST_CASE("a table's rows are sorted once while it lives, and anew for a table in the same memory") {
  for (const std::int64_t gap : {2, 3}) {
    const Tensor table = patterned_table(5, 130, 50, gap, kGpu);
    const Arrays expected = sparse_passes({}, table.to(Device()), 8, 8);
    for (const int sorts : {1, 0})
      CHECK(count_calls([&] {
              CHECK(difference(sparse_passes(kGpu, table, 8, 8), expected) < kFloat32Tolerance);
            }).sorts == sorts);
  }
}

TEST_CASE("a block of the fused weight gradient may take several slices of rows") {
  // With 600 taps there are two shares for three slices. Some slices have no link, and some have many.
  std::vector<std::int32_t> links(600 * 1100, -1);
  for (int row = 0; row < 1100; ++row) links[row] = links[599 * 1100 + row / 600 * row] = row % 50;
  const auto gradient = [&](Device device) {
    const Tensor w = backend(device).gathered_weight_gradient(
        noise({50, 8}, device), noise({1100, 8}, device), Tensor::from(links, {600, 1100}, device));
    return Array{w.shape(), test::values(w)};
  };
  CHECK(difference(gradient(kGpu), gradient({})) < kFloat32Tolerance);
}

TEST_CASE("each fused tile works on tensor cores, but only in code compiled for them") {
  const Tensor table = patterned_table(3, 70, 50, 2, kGpu);
  const PrecisionScope tf32(Precision::tf32);
  for (const std::int64_t width : {20, 68}) {
    const double error = difference(sparse_passes(kGpu, table, width, width),
                                    sparse_passes({}, table.to(Device()), width, width));
    CHECK(error > kFloat32Tolerance);
    CHECK(error < 5e-3);
  }
  const SettingsScope old_code({.compiled_for = 75});
  CHECK_FALSE(cuda::has_tensor_cores(cuda::Gpu(kGpu)));
}

}  // namespace
}  // namespace lode::selftest
