#include "cpu/backend.h"

#include <cstdlib>
#include <cstring>
#include <numeric>

#include "cpu/kernels.h"
#include "engine/check.h"
#include "engine/cpu_targets.h"
#include "engine/memory_pool.h"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(block, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(block, bytes)
#endif

namespace lode {
namespace {

// Each block starts with a line that holds its size, so that AddressSanitizer can be told to guard all of a
// pooled block that no tensor owns.
constexpr std::int64_t kCacheLine = 64;

std::byte* obtain_block(std::int64_t bytes) {
  auto* const start = static_cast<std::byte*>(std::aligned_alloc(kCacheLine, bytes + kCacheLine));
  if (start == nullptr) return nullptr;
  std::memcpy(start, &bytes, sizeof(bytes));
  ASAN_POISON_MEMORY_REGION(start + sizeof(bytes), bytes + kCacheLine - sizeof(bytes));
  return start + kCacheLine;
}

Tensor empty_like(const Tensor& x, const Dims& shape) {
  return Tensor::empty(shape, x.dtype());
}

class CpuBackend final : public Backend {
 public:
  std::string description() const override {
    return fmt::format("{}, {} threads", cpu_targets().front(), thread_count());
  }
  bool gains_from_planning() const override { return true; }

  std::byte* allocate(std::int64_t bytes) override {
    std::byte* const block = cpu_memory().allocate(bytes);
    require(block != nullptr, "out of memory: cannot allocate {} MB on the cpu; try a smaller batch",
            bytes / 1'000'000);
    ASAN_UNPOISON_MEMORY_REGION(block, bytes);
    return block;
  }
  void release(std::byte* block) noexcept override {
    std::int64_t bytes = 0;
    std::memcpy(&bytes, block - kCacheLine, sizeof(bytes));
    ASAN_POISON_MEMORY_REGION(block, bytes);
    cpu_memory().release(block);
  }
  void upload(const std::byte* host, std::byte* block, std::int64_t bytes) override {
    std::memcpy(block, host, bytes);
  }
  void download(const std::byte* block, std::byte* host, std::int64_t bytes) override {
    std::memcpy(host, block, bytes);
  }
  void synchronize() override {}

  void copy(const Tensor& source, const Tensor& target) override { cpu::copy(source, target); }
  void map(Formula formula, const MapOperands& operands, const Tensor& result) override {
    if (result.dtype() == DType::float32 && formula < Formula::sin) {
      cpu::map(formula, operands, result);
    } else if (formula == Formula::first && operands[0].is_number) {
      cpu::fill(result, operands[0].number);
    } else {
      Backend::map(formula, operands, result);
    }
  }

  Tensor matmul(const Tensor& x, const Tensor& weight, WeightUse use) override {
    Tensor result = empty_like(x, {x.size(0), weight.size(use == WeightUse::plain ? 1 : 0)});
    cpu::product(x, weight, use, cpu::matrix_taps(x.size(0)), result);
    return result;
  }
  Tensor matmul_weight_gradient(const Tensor& x, const Tensor& gradient) override {
    Tensor result = empty_like(x, {x.size(1), gradient.size(1)});
    cpu::weight_gradient(x, gradient, cpu::matrix_taps(x.size(0)), result);
    return result;
  }
  Tensor conv2d(const Tensor& x, const Tensor& weight, const ConvGeometry& geometry) override {
    Tensor result = empty_like(x, {geometry.batch, geometry.out_height, geometry.out_width, weight.size(3)});
    cpu::product(x, weight, WeightUse::plain, cpu::convolution_taps(geometry), result);
    return result;
  }
  Tensor conv2d_input_gradient(const Tensor& gradient, const Tensor& weight,
                               const ConvGeometry& geometry) override {
    Tensor result =
        empty_like(gradient, {geometry.batch, geometry.in_height, geometry.in_width, weight.size(2)});
    cpu::product(gradient, weight, WeightUse::transposed, cpu::transposed_convolution_taps(geometry), result);
    return result;
  }
  Tensor conv2d_weight_gradient(const Tensor& x, const Tensor& gradient,
                                const ConvGeometry& geometry) override {
    Tensor result =
        empty_like(x, {geometry.kernel_height, geometry.kernel_width, x.size(3), gradient.size(3)});
    cpu::weight_gradient(x, gradient, cpu::convolution_taps(geometry), result);
    return result;
  }
  Tensor gathered_matmul(const Tensor& x, const Tensor& weight, const Tensor& table, WeightUse use) override {
    Tensor result = empty_like(x, {table.size(1), weight.size(use == WeightUse::plain ? 2 : 1)});
    cpu::product(x, weight, use, cpu::stored_taps(table), result);
    return result;
  }
  Tensor gathered_weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table) override {
    Tensor result = empty_like(x, {table.size(0), x.size(1), gradient.size(1)});
    cpu::weight_gradient(x, gradient, cpu::stored_taps(table), result);
    return result;
  }

  Moments moments(const Tensor& x) override { return cpu::moments(x); }
  Tensor normalize(const Tensor& x, const Normalization& norm) override { return cpu::normalize(x, norm); }
  NormGradients norm_parameter_gradients(const Tensor& x, const Tensor& gradient,
                                         const Normalization& norm) override {
    return cpu::norm_parameter_gradients(x, gradient, norm);
  }
  Tensor norm_input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                             const NormGradients& sums, double share) override {
    return cpu::norm_input_gradient(x, gradient, norm, sums, share);
  }

  SortedKeys sort(const Tensor& keys, int bits) override { return cpu::sort(keys, bits); }
  Tensor running_sum(const Tensor& values) override {
    Tensor result = empty_like(values, values.shape());
    const std::int32_t* const first = values.data<std::int32_t>();
    std::partial_sum(first, first + values.count(), result.data<std::int32_t>());
    return result;
  }
};

}  // namespace

// Neither this nor the back end is ever destroyed, since a static tensor may outlive them.
MemoryPool& cpu_memory() {
  static auto* const pool =
      new MemoryPool({obtain_block, [](std::byte* block) { std::free(block - kCacheLine); }});
  return *pool;
}

Backend& cpu::backend() {
  static auto* const instance = new CpuBackend;
  return *instance;
}

}  // namespace lode
