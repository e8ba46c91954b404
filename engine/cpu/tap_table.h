#pragma once

// Matrix products and dense and sparse convolutions differ only in which input row each output row reads at
// each tap of the kernel. A TapTable answers that question, and one pair of kernels does the rest.

#include <cstdint>
#include <functional>

#include "engine/backend.h"

namespace lode::cpu {

struct TapTable {
  std::int64_t taps = 0;
  std::int64_t rows = 0;
  /// Writes the input row, or -1, for each of `count` output rows from `first`.
  std::function<void(std::int64_t tap, std::int64_t first, std::int64_t count, std::int32_t* inputs)> read;
  /// If `read` is empty: the entries, [taps, rows].
  const std::int32_t* stored = nullptr;
};

/// One tap, at which each row reads itself.
TapTable matrix_taps(std::int64_t rows);
/// From a convolution's output cells to its input cells, and back.
TapTable convolution_taps(const ConvGeometry& geometry);
TapTable transposed_convolution_taps(const ConvGeometry& geometry);
/// An int32 tensor [taps, rows].
TapTable stored_taps(const Tensor& table);

}  // namespace lode::cpu
