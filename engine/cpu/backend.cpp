#include "cpu/backend.h"

#include <lode/engine/views.h>

#include <cstring>
#include <numeric>

#include "cpu/kernels.h"
#include "cpu/winograd/kernels.h"
#include "engine/check.h"
#include "engine/cpu_targets.h"
#include "runtime/arena.h"

namespace lode {
namespace {

Tensor empty_like(const Tensor& x, const Dims& shape) {
  return Tensor::empty(shape, x.dtype());
}

cpu::Tiling tiles_of(const ConvGeometry& geometry, const Tensor& reads = {}, const Tensor& writes = {}) {
  const auto entries = [](const Tensor& index) {
    return index.defined() ? index.data<std::int32_t>() : nullptr;
  };
  return {geometry.batch, geometry.in_height, geometry.in_width, entries(reads), entries(writes)};
}

bool suits_winograd(const ConvGeometry& geometry, const Tensor& weight) {
  return cpu::winograd::suits(geometry, weight.dtype(), weight.size(2), weight.size(3));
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
    return block;
  }
  void release(std::byte* block) noexcept override { cpu_memory().release(block); }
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
    const Dims shape = {geometry.batch, geometry.out_height, geometry.out_width, weight.size(3)};
    if (suits_winograd(geometry, weight))
      return reshape(cpu::winograd::convolve(x, weight, tiles_of(geometry), shape.count() / shape[3], {}),
                     shape);
    Tensor result = empty_like(x, shape);
    cpu::product(x, weight, WeightUse::plain, cpu::convolution_taps(geometry), result);
    return result;
  }
  Tensor conv2d_input_gradient(const Tensor& gradient, const Tensor& weight,
                               const ConvGeometry& geometry) override {
    const Dims shape = {geometry.batch, geometry.in_height, geometry.in_width, weight.size(2)};
    if (suits_winograd(geometry, weight))
      return reshape(
          cpu::winograd::input_gradient(gradient, weight, tiles_of(geometry), shape.count() / shape[3]),
          shape);
    Tensor result = empty_like(gradient, shape);
    cpu::product(gradient, weight, WeightUse::transposed, cpu::transposed_convolution_taps(geometry), result);
    return result;
  }
  Tensor conv2d_weight_gradient(const Tensor& x, const Tensor& gradient,
                                const ConvGeometry& geometry) override {
    if (cpu::winograd::suits(geometry, x.dtype(), x.size(3), gradient.size(3)))
      return cpu::winograd::weight_gradient(x, gradient, tiles_of(geometry));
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
  Tensor finished_matmul(const Tensor& x, const Tensor& weight, const Tensor& table,
                         const Epilogue& epilogue) override {
    const cpu::TapTable taps = table.defined() ? cpu::stored_taps(table) : cpu::matrix_taps(x.size(0));
    Tensor result = empty_like(x, {taps.rows, weight.size(-1)});
    cpu::product(x, weight, WeightUse::plain, taps, result, epilogue);
    return result;
  }

  Tensor mapped_conv(const Tensor& x, const Tensor& weight, const MappedGeometry& geometry, std::int64_t rows,
                     const Epilogue& epilogue) override {
    if (!suits_winograd(geometry.cells, weight))
      return Backend::mapped_conv(x, weight, geometry, rows, epilogue);
    return cpu::winograd::convolve(
        x, weight, tiles_of(geometry.cells, geometry.input_rows, geometry.output_rows), rows, epilogue);
  }
  Tensor mapped_conv_input_gradient(const Tensor& gradient, const Tensor& weight,
                                    const MappedGeometry& geometry, std::int64_t rows) override {
    if (!suits_winograd(geometry.cells, weight))
      return Backend::mapped_conv_input_gradient(gradient, weight, geometry, rows);
    return cpu::winograd::input_gradient(
        gradient, weight, tiles_of(geometry.cells, geometry.output_rows, geometry.input_rows), rows);
  }
  Tensor mapped_conv_weight_gradient(const Tensor& x, const Tensor& gradient,
                                     const MappedGeometry& geometry) override {
    if (!cpu::winograd::suits(geometry.cells, x.dtype(), x.size(1), gradient.size(1)))
      return Backend::mapped_conv_weight_gradient(x, gradient, geometry);
    return cpu::winograd::weight_gradient(
        x, gradient, tiles_of(geometry.cells, geometry.input_rows, geometry.output_rows));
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

  Tensor gather_rows(const Tensor& x, const Tensor& indices) override { return cpu::gather_rows(x, indices); }
  Tensor largest_columns(const Tensor& x, std::int64_t k) override { return cpu::largest_columns(x, k); }
  SortedKeys sort(const Tensor& keys, int bits) override { return cpu::sort(keys, bits); }
  Tensor running_sum(const Tensor& values) override {
    Tensor result = empty_like(values, values.shape());
    const std::int32_t* const first = values.data<std::int32_t>();
    std::partial_sum(first, first + values.count(), result.data<std::int32_t>());
    return result;
  }
};

}  // namespace

// It is never destroyed, since a static tensor may outlive it.
Backend& cpu::backend() {
  static auto* const instance = new CpuBackend;
  return *instance;
}

}  // namespace lode
