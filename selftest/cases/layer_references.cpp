#include "cases/layer_references.h"

#include <algorithm>
#include <cmath>

namespace lode::selftest {
namespace {

/// Adds row `from` of x, times the matrix at `tap` of the weight, to row `to` of the result.
void add_product(const Array& x, std::int64_t from, const Array& weight, std::int64_t tap, Array& result,
                 std::int64_t to) {
  const std::int64_t in = weight.size(-2);
  const std::int64_t out = weight.size(-1);
  for (std::int64_t i = 0; i < in; ++i) {
    for (std::int64_t o = 0; o < out; ++o)
      result[to * out + o] += x[from * in + i] * weight[(tap * in + i) * out + o];
  }
}

}  // namespace

Array matmul_reference(const Array& x, const Array& weight) {
  Dims shape = x.shape;
  shape[shape.rank() - 1] = weight.size(1);
  Array result(shape);
  for (std::int64_t row = 0; row * weight.size(1) < result.count(); ++row)
    add_product(x, row, weight, 0, result, row);
  return result;
}

Array convolution_reference(const Array& x, const Array& weight, ConvOptions options, bool transposed) {
  Dims shape{x.size(0), 0, 0, weight.size(3)};
  for (const int axis : {1, 2}) {
    const std::int64_t reach = weight.size(axis - 1) - 2 * std::int64_t{options.padding};
    shape[axis] = transposed ? (x.size(axis) - 1) * options.stride + reach
                             : (x.size(axis) - reach) / options.stride + 1;
  }
  Array result(shape);
  const Dims& fine = transposed ? shape : x.shape;
  const Dims& coarse = transposed ? x.shape : shape;
  for_each_index({coarse[0], coarse[1], coarse[2], weight.size(0), weight.size(1)}, [&](const Dims& i) {
    const std::int64_t row = i[1] * options.stride - options.padding + i[3];
    const std::int64_t column = i[2] * options.stride - options.padding + i[4];
    if (row < 0 || row >= fine[1] || column < 0 || column >= fine[2]) return;
    const std::int64_t fine_cell = (i[0] * fine[1] + row) * fine[2] + column;
    const std::int64_t coarse_cell = (i[0] * coarse[1] + i[1]) * coarse[2] + i[2];
    add_product(x, transposed ? coarse_cell : fine_cell, weight, i[3] * weight.size(1) + i[4], result,
                transposed ? fine_cell : coarse_cell);
  });
  return result;
}

Array with_bias(Array x, const Array& bias) {
  for (std::int64_t i = 0; i < x.count(); ++i) x[i] += bias[i % bias.count()];
  return x;
}

Statistics statistics(const Array& x, std::int64_t first, std::int64_t step, std::int64_t count) {
  Statistics result;
  const auto size = static_cast<double>(count);
  for (std::int64_t i = 0; i < count; ++i) result.mean += x[first + i * step] / size;
  for (std::int64_t i = 0; i < count; ++i)
    result.variance += std::pow(x[first + i * step] - result.mean, 2) / size;
  return result;
}

Arrays batch_norm_reference(const Arrays& inputs, const BatchNormOptions& options) {
  Array x = inputs[0];
  Array running_mean = inputs[3];
  Array running_variance = inputs[4];
  const std::int64_t channels = x.size(-1);
  const std::int64_t rows = x.count() / channels;
  for (std::int64_t c = 0; c < channels; ++c) {
    Statistics used{running_mean[c], running_variance[c]};
    if (options.training && rows > 1) {
      used = statistics(x, c, channels, rows);
      const double unbiased = used.variance * static_cast<double>(rows) / static_cast<double>(rows - 1);
      running_mean[c] += options.momentum * (used.mean - running_mean[c]);
      running_variance[c] += options.momentum * (unbiased - running_variance[c]);
    }
    for (std::int64_t i = c; i < x.count(); i += channels) {
      x[i] = (x[i] - used.mean) / std::sqrt(used.variance + options.epsilon) * inputs[1][c] + inputs[2][c];
      if (options.relu) x[i] = std::max(x[i], 0.0);
    }
  }
  return {x, running_mean, running_variance};
}

}  // namespace lode::selftest
