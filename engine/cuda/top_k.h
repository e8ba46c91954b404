#pragma once

#include <lode/engine/tensor.h>

#include <cstdint>

namespace lode::cuda {

/// Ordering k columns takes k^2 comparisons, so for more than this a sort is quicker.
inline constexpr std::int64_t kMostSelected = 16384;

/// Backend::largest_columns for float32, without a sort.
Tensor select_largest_columns(const Tensor& x, std::int64_t k);

}  // namespace lode::cuda
