#pragma once

// 3x3 convolution with a stride and a padding of 1 by Winograd's method, in float32. It takes a quarter of
// the multiplications. Each tensor is a matrix of rows, and each weight is [3, 3, in, out].

#include "cpu/winograd/tiling.h"
#include "engine/backend.h"

namespace lode::cpu::winograd {

/// The kernels take channels in slabs of this many, a cache line.
inline constexpr std::int64_t kSlab = 16;

/// Whether the method applies, and pays.
bool suits(const ConvGeometry& geometry, DType type, std::int64_t in, std::int64_t out);

// These pad any channels to whole slabs.

Tensor convolve(const Tensor& x, const Tensor& weight, const Tiling& tiling, std::int64_t rows,
                const Epilogue& epilogue);
/// The tiling reads the gradient's rows and writes the input's.
Tensor input_gradient(const Tensor& gradient, const Tensor& weight, const Tiling& tiling, std::int64_t rows);
Tensor weight_gradient(const Tensor& x, const Tensor& gradient, const Tiling& tiling);

// These need whole slabs.

void convolve_slabs(const Tensor& x, const Tensor& weight, const Tiling& tiling, const Epilogue& epilogue,
                    const Tensor& result);
void weight_gradient_of_slabs(const Tensor& x, const Tensor& gradient, const Tiling& tiling,
                              const Tensor& result);

}  // namespace lode::cpu::winograd
