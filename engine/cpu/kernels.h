#pragma once

// The CPU's tuned kernels. "engine/backend.h" says what each computes.

#include "cpu/tap_table.h"
#include "engine/backend.h"

namespace lode::cpu {

void copy(const Tensor& source, const Tensor& target);
void fill(const Tensor& target, double value);
/// For float32, and all formulas but sin and cos.
void map(Formula formula, const MapOperands& operands, const Tensor& result);

/// result[row] = sum over taps of x[table(tap, row)] times weight[tap]. Only the last axis of each tensor and
/// the last two of the weight matter; the others count rows and taps.
void product(const Tensor& x, const Tensor& weight, WeightUse use, const TapTable& table,
             const Tensor& result, const Epilogue& epilogue = {});
/// result[tap] = sum over rows of the outer product of x[table(tap, row)] and gradient[row].
void weight_gradient(const Tensor& x, const Tensor& gradient, const TapTable& table, const Tensor& result);

Moments moments(const Tensor& x);
Tensor normalize(const Tensor& x, const Normalization& norm);
NormGradients norm_parameter_gradients(const Tensor& x, const Tensor& gradient, const Normalization& norm);
Tensor norm_input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                           const NormGradients& sums, double share);

Tensor gather_rows(const Tensor& x, const Tensor& indices);
Tensor largest_columns(const Tensor& x, std::int64_t k);
SortedKeys sort(const Tensor& keys, int bits);

}  // namespace lode::cpu
