#pragma once

#include <lode/engine/tensor.h>

namespace lode {

/// One matrix product for each item: [items, rows, in] times [items, in, out] gives [items, rows, out]. It is
/// meant for a few large matrices.
Tensor batched_matmul(const Tensor& x, const Tensor& weights);

}  // namespace lode
