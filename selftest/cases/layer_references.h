#pragma once

// The layers of a network as plain loops over dense arrays.

#include <lode/engine/batch_norm.h>
#include <lode/engine/products.h>

#include "cases/suite.h"

namespace lode::selftest {

/// [..., in] times [in, out].
Array matmul_reference(const Array& x, const Array& weight);
/// A convolution reads a fine map and writes a coarse one. Its transpose has the same links, reversed.
Array convolution_reference(const Array& x, const Array& weight, ConvOptions options,
                            bool transposed = false);
Array with_bias(Array x, const Array& bias);

struct Statistics {
  double mean = 0, variance = 0;
};

/// Of `count` elements, `step` apart.
Statistics statistics(const Array& x, std::int64_t first, std::int64_t step, std::int64_t count);

/// From x, weight, bias, running mean and running variance to the result and the new running statistics.
Arrays batch_norm_reference(const Arrays& inputs, const BatchNormOptions& options);

}  // namespace lode::selftest
