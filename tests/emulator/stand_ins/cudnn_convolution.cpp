#include "emulator/stand_ins/cudnn_convolution.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "emulator/core/device_calls.h"
#include "emulator/core/memory.h"
#include "emulator/emulator.h"

namespace lode::emulator {
namespace {

/// Calls link(x, w, y) with the first channel of an input cell, that of a tap of filter 0, and that of the
/// output cell which they feed.
template <class Link>
void for_each_link(const Convolution& conv, const Link& link) {
  const auto& [x, w, y, options] = conv;
  for (std::int64_t cell = 0; cell < y.count * y.height * y.width; ++cell) {
    for (std::int64_t tap = 0; tap < w.height * w.width; ++tap) {
      const std::int64_t row = cell / y.width % y.height * options.stride_h - options.pad_h + tap / w.width;
      const std::int64_t column = cell % y.width * options.stride_w - options.pad_w + tap % w.width;
      if (row < 0 || row >= x.height || column < 0 || column >= x.width) continue;
      link(((cell / y.width / y.height * x.height + row) * x.width + column) * x.channels,
           (options.flips ? w.height * w.width - 1 - tap : tap) * w.channels, cell * y.channels);
    }
  }
}

void add_multiple(double* target, const double* source, double factor, std::int64_t count) {
  for (std::int64_t index = 0; index < count; ++index) target[index] += factor * source[index];
}

/// The nearest number with 8 significant bits, ties to even.
std::uint16_t to_bf16(double value) {
  int exponent = 0;
  const double fraction = std::frexp(static_cast<float>(value), &exponent);
  const auto rounded = static_cast<float>(std::ldexp(std::nearbyint(fraction * 256), exponent - 8));
  return static_cast<std::uint16_t>(__builtin_bit_cast(std::uint32_t, rounded) >> 16U);
}

}  // namespace

bool Convolution::is_consistent() const {
  if (x.elements() == 0 || w.elements() == 0 || options.stride_h == 0) return false;  // Never set.
  // All three tensors have one type, and bf16 is for the tensor cores alone.
  if (x.type != w.type || x.type != y.type ||
      (x.type == CUDNN_DATA_BFLOAT16) != (options.math == CUDNN_TENSOR_OP_MATH))
    return false;
  const std::int64_t spare_height = x.height + 2 * std::int64_t{options.pad_h} - w.height;
  const std::int64_t spare_width = x.width + 2 * std::int64_t{options.pad_w} - w.width;
  return x.count == y.count && x.channels == w.channels && y.channels == w.count && spare_height >= 0 &&
         spare_width >= 0 && y.height == 1 + spare_height / options.stride_h &&
         y.width == 1 + spare_width / options.stride_w;
}

void Convolution::run(Pass pass, int gpu, const void* input, const void* filter, const void* output) const {
  const auto fetch = [&](const void* memory, const Sizes& sizes, Pass computed_by) {
    std::vector<double> values(sizes.elements());
    if (pass == computed_by) return values;
    if (sizes.type == CUDNN_DATA_BFLOAT16) {
      note_read(gpu, memory, values.size() * sizeof(std::uint16_t));
      const auto* const halves = static_cast<const std::uint16_t*>(memory);
      std::transform(halves, halves + values.size(), values.begin(), bf16_value);
      return values;
    }
    note_read(gpu, memory, values.size() * sizeof(float));
    const auto* const first = static_cast<const float*>(memory);
    std::transform(first, first + values.size(), values.begin(), [&](float value) {
      return options.math == CUDNN_FMA_MATH ? value : round_to_tf32(value);
    });
    return values;
  };
  const auto store = [&](const void* memory, const std::vector<double>& values) {
    if (x.type == CUDNN_DATA_BFLOAT16) {
      auto* const halves = static_cast<std::uint16_t*>(const_cast<void*>(memory));
      note_write(gpu, halves, values.size() * sizeof(std::uint16_t));
      std::ranges::transform(values, halves, to_bf16);
      return;
    }
    auto* const first = static_cast<float*>(const_cast<void*>(memory));
    note_write(gpu, first, values.size() * sizeof(float));
    std::ranges::copy(values, first);
  };
  std::vector<double> xs = fetch(input, x, Pass::backward_data);
  std::vector<double> ws = fetch(filter, w, Pass::backward_filter);
  std::vector<double> ys = fetch(output, y, Pass::forward);
  const std::int64_t filter_size = w.height * w.width * w.channels;

  if (pass == Pass::forward) {
    std::vector<double> by_tap(ws.size());  // With the filters last, the inner loop is a vector operation.
    for (std::int64_t index = 0; index < w.elements(); ++index)
      by_tap[index % filter_size * w.count + index / filter_size] = ws[index];
    for_each_link(*this, [&](std::int64_t from, std::int64_t tap, std::int64_t to) {
      for (std::int64_t c = 0; c < w.channels; ++c)
        add_multiple(&ys[to], &by_tap[(tap + c) * w.count], xs[from + c], w.count);
    });
    return store(output, ys);
  }
  const double planted = settings().cudnn_filter_gradient_factor;
  for_each_link(*this, [&](std::int64_t from, std::int64_t tap, std::int64_t to) {
    for (std::int64_t k = 0; k < w.count; ++k) {
      double* const weights = &ws[k * filter_size + tap];
      if (pass == Pass::backward_data) {
        add_multiple(&xs[from], weights, ys[to + k], w.channels);
      } else {
        add_multiple(weights, &xs[from], ys[to + k] * planted, w.channels);
      }
    }
  });
  store(pass == Pass::backward_data ? input : filter, pass == Pass::backward_data ? xs : ws);
}

}  // namespace lode::emulator
