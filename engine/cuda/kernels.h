#pragma once

// The kernels written for GPUs. They keep the contract of "engine/backend.h". In the sparse products no size
// is 0, and the weight is [taps, in, out].

#include "cuda/blas.h"
#include "cuda/factors.h"
#include "engine/backend.h"

namespace lode::cuda {

// elementwise_kernels.cpp. The first two return false, having done nothing, if the tensors do not suit them.
/// The target may have any strides.
bool map_in_quads(Formula formula, const MapOperands& operands, const Tensor& target);
bool finish_in_quads(Factors& factors, const Tensor& product, const Epilogue& epilogue);
/// At least one pair, in one launch.
void copy_contiguous(std::span<const Tensor> sources, std::span<const Tensor> targets);

// bf16_kernels.cpp. A bf16 tensor is int32, with two numbers to an element along the last axis.
Dims bf16_shape(Dims shape);
/// From a float32 view with any strides.
Tensor round_to_bf16(const Tensor& x);
/// Into such a view.
void widen_from_bf16(const Tensor& pairs, const Tensor& target);

// sort_kernels.cpp
/// `places` counts up from 0, at least as far as there are keys.
SortedKeys sort(const Tensor& keys, int bits, const Tensor& places);
/// int32: 0, 1, 2 and so on.
Tensor count_up(std::int64_t count, Device device);
Tensor running_sum(const Tensor& values);

// table_kernels.cpp
/// For each row of a table, an int64 with bit `tap % kMaskBits` set if it has a neighbour at that tap.
Tensor neighbor_masks(const Tensor& table);
inline constexpr int kMaskBits = 32;
/// A dense convolution as a table: for each output cell its inputs, or for each input cell its outputs.
Tensor convolution_table(const ConvGeometry& geometry, Device device);
Tensor transposed_convolution_table(const ConvGeometry& geometry, Device device);

// staged_kernels.cpp: any type and width, but not bf16.
Tensor staged_product(Blas& blas, const Tensor& x, const Tensor& weight, const Tensor& table,
                      Precision precision);
Tensor staged_weight_gradient(Blas& blas, const Tensor& x, const Tensor& gradient, const Tensor& table,
                              Precision precision);

// fused_kernels.cpp: float32, with widths that are multiples of 4.
enum class Cores : std::uint8_t { fma, tensor };
/// Whether the GPU has tensor cores for TF32 and bf16, and the kernels were compiled to use them.
bool has_tensor_cores(const Gpu& gpu);
/// `rows` is the table's neighbour masks, sorted.
Tensor fused_product(const Tensor& x, const Tensor& weight, const Tensor& table, const SortedKeys& rows,
                     Cores cores);
Tensor fused_weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table, Cores cores);

// fused_bf16_kernels.cpp: from bf16 to float32, with widths that are multiples of 8.
Tensor fused_bf16_product(const Tensor& x, const Tensor& weight, const Tensor& table, const SortedKeys& rows);
Tensor fused_bf16_weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table);

}  // namespace lode::cuda
