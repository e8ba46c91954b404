// Element-wise work on four floats at a time, with the formulas and so the bits of the general functors.

#include <algorithm>

#include "cuda/kernels.h"
#include "cuda/packs.h"
#include "engine/dispatch.h"
#include "engine/parallel_for_many.h"
#include "ops/offsets.h"
#include "ops/scalar_formulas.h"
#include "tensor/access.h"

namespace lode::cuda {
namespace {

using detail::TensorAccess;

/// Whether each four elements in a row lie side by side and aligned, or are all one element.
bool comes_in_quads(const Operand& operand) {
  if (operand.is_number) return true;
  const Strided layout(operand.tensor);
  if (layout.sizes[0] % 4 != 0) return false;
  return layout.strides[0] == 0 ||
         (layout.strides[0] == 1 && starts_quad(TensorAccess::first<float>(operand.tensor)) &&
          std::all_of(layout.strides + 1, layout.strides + layout.rank,
                      [](std::int64_t stride) { return stride % 4 == 0; }));
}

struct QuadInput {
  explicit QuadInput(const Operand& operand)
      : first(TensorAccess::first<const float>(operand.tensor)),
        layout(Strided(operand.tensor)),
        number(static_cast<float>(operand.number)),
        is_repeated(Strided(operand.tensor).strides[0] == 0) {}

  __device__ __forceinline__ Quad at(std::int64_t index) const {
    float value = number;
    if (first != nullptr) {
      const float* const place = first + layout.of(index);
      if (!is_repeated) return Quad::load(place);
      value = *place;
    }
    return {{value, value, value, value}};
  }

  const float* first;
  Offsets layout;
  float number;
  bool is_repeated;
};

struct MapQuads {
  Formula formula;
  QuadInput a, b, c;
  float* target;
  Offsets target_layout;

  __device__ void operator()(std::int64_t quad) const {
    const Quad x = a.at(4 * quad);
    const Quad y = b.at(4 * quad);
    const Quad z = c.at(4 * quad);
    Quad result;
#pragma unroll
    for (int i = 0; i < 4; ++i)
      result.values[i] = scalar::evaluate_real(formula, x.values[i], y.values[i], z.values[i]);
    result.store(target + target_layout.of(4 * quad));
  }
};

/// Repeats 16 bytes, whatever their type.
struct FillWords {
  Pack<std::uint32_t, 4> pattern;
  std::uint32_t* words;
  std::int64_t count;

  __device__ void operator()(std::int64_t quad) const {
    if (4 * quad + 4 <= count) return pattern.store(words + 4 * quad);
#pragma unroll
    for (int i = 0; i < 3; ++i) {
      if (4 * quad + i < count) words[4 * quad + i] = pattern.values[i];
    }
  }
};

void fill(const Tensor& target, double number) {
  const auto pattern = dispatch_any(target.dtype(), [&]<class T>() {
    Pack<T, 16 / sizeof(T)> repeated = {};
    for (T& value : repeated.values) value = static_cast<T>(number);
    return math::detail::same_bits<Pack<std::uint32_t, 4>>(repeated);
  });
  const std::int64_t words = target.count() * size_of(target.dtype()) / 4;
  launch_each(target.device(), divide_up(words, 4),
              FillWords{pattern, TensorAccess::first<std::uint32_t>(target), words});
}

struct CopyWords {
  const std::uint32_t* source;
  std::uint32_t* target;

  __device__ void operator()(std::int64_t index) const { target[index] = source[index]; }
};

struct FinishQuads {
  float* values;
  const float *scale, *shift, *residual;
  Bf16Pair* rounded;
  std::int64_t channels;
  bool relu;

  __device__ void operator()(std::int64_t row, std::int64_t quad) const {
    const std::int64_t index = row * channels + 4 * quad;
    const Quad factors = Quad::load(scale + 4 * quad);
    const Quad addends = Quad::load(shift + 4 * quad);
    const Quad skipped = residual != nullptr ? Quad::load(residual + index) : Quad{};
    Quad result = Quad::load(values + index);
#pragma unroll
    for (int i = 0; i < 4; ++i) {
      float value = std::fma(result.values[i], factors.values[i], addends.values[i]);
      if (residual != nullptr) value += skipped.values[i];
      result.values[i] = relu && value <= 0 ? 0 : value;
    }
    result.store(values + index);
    if (rounded != nullptr) to_bf16(result).store(rounded + index / 2);
  }
};

}  // namespace

bool map_in_quads(Formula formula, const MapOperands& operands, const Tensor& target) {
  if (formula == Formula::first && operands[0].is_number && target.is_contiguous() &&
      starts_quad(TensorAccess::first<std::byte>(target))) {
    fill(target, operands[0].number);
    return true;
  }
  if (target.dtype() != DType::float32 || formula >= Formula::sin || !comes_in_quads(target) ||
      !std::ranges::all_of(operands, comes_in_quads))
    return false;
  launch_each(target.device(), target.count() / 4,
              MapQuads{formula, QuadInput(operands[0]), QuadInput(operands[1]), QuadInput(operands[2]),
                       TensorAccess::first<float>(target), Offsets(Strided(target))});
  return true;
}

bool finish_in_quads(Factors& factors, const Tensor& product, const Epilogue& epilogue) {
  if (product.dtype() != DType::float32 || product.size(1) % 4 != 0) return false;
  for (const Tensor& part : {product, epilogue.scale, epilogue.shift, epilogue.residual}) {
    if (!starts_quad(data_or_null<float>(part))) return false;
  }
  launch_each(
      product.device(), product.size(0), product.size(1) / 4,
      FinishQuads{product.data<float>(), epilogue.scale.data<float>(), epilogue.shift.data<float>(),
                  data_or_null<float>(epilogue.residual),
                  data_or_null<Bf16Pair>(factors.room_for_bf16(product)), product.size(1), epilogue.relu});
  return true;
}

void copy_contiguous(std::span<const Tensor> sources, std::span<const Tensor> targets) {
  std::vector<Job<CopyWords>> jobs;
  for (std::size_t index = 0; index < sources.size(); ++index) {
    const Tensor& source = sources[index];
    jobs.push_back(
        {{TensorAccess::first<std::uint32_t>(source), TensorAccess::first<std::uint32_t>(targets[index])},
         source.count() * size_of(source.dtype()) / 4});
  }
  launch_jobs(sources.front().device(), jobs);
}

}  // namespace lode::cuda
