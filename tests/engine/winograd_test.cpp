// The rounding of Winograd's method, against the direct convolution in float64. The operation suite checks
// both against plain loops.

#include <doctest/doctest.h>
#include <lode/engine/ops.h>
#include <lode/engine/random.h>

#include <vector>

namespace lode::test {
namespace {

Tensor noise(const Dims& shape, std::uint64_t seed) {
  RandomStream random{RandomKey(seed)};
  std::vector<float> values(shape.count());
  for (float& value : values) value = static_cast<float>(random.uniform(-1, 1));
  return Tensor::from(values, shape);
}

/// The result, the input gradient and the weight gradient, in float64.
std::vector<Tensor> three_passes(std::int64_t in, DType type) {
  const Tensor x = relu(noise({1, 14, 15, in}, 0)).to(type).as_leaf();
  const Tensor weight = noise({3, 3, in, 64}, 1).to(type).as_leaf();
  const Tensor result = conv2d(x, weight, {.padding = 1});
  backward(sum(result * noise(result.shape(), 2).to(type)));
  return {result.detach().to(DType::float64), x.grad().to(DType::float64), weight.grad().to(DType::float64)};
}

TEST_CASE("Winograd's method errs by less than 3e-5 of the root mean square, in all three directions") {
  for (const std::int64_t in : {32, 256}) {
    const std::vector<Tensor> fast = three_passes(in, DType::float32);
    const std::vector<Tensor> exact = three_passes(in, DType::float64);
    for (std::size_t pass = 0; pass < exact.size(); ++pass) {
      const Tensor worst = max(reshape(abs(fast[pass] - exact[pass]), {-1}), 0);
      INFO(in, " channels, pass ", pass);
      CHECK_LT((worst / sqrt(mean(exact[pass] * exact[pass]))).item(), 3e-5);
    }
  }
}

}  // namespace
}  // namespace lode::test
