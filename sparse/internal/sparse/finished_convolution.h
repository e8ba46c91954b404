#pragma once

// The sparse convolutions, each with an epilogue.

#include <lode/sparse/convolution.h>

#include "engine/epilogue.h"

namespace lode {

SparseTensor submanifold_conv(const SparseTensor& x, const Tensor& weight, const Epilogue& epilogue);
SparseTensor strided_conv(const SparseTensor& x, const Tensor& weight, const SparseConvOptions& options,
                          const Epilogue& epilogue);

}  // namespace lode
