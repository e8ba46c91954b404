#pragma once

// Each kind of layer without its bias, and with an epilogue if one is given.

#include <lode/nn/layers.h>

#include "sparse/finished_convolution.h"
#include "sparse/map_operations.h"

namespace lode {

inline Tensor product(const Linear& layer, const Tensor& x, const Epilogue& epilogue) {
  return matmul(x, layer.weight(), epilogue);
}
inline FeatureMap product(const Conv2d& layer, const FeatureMap& x, const Epilogue& epilogue) {
  return conv2d(x, layer.weight(), layer.geometry(), epilogue);
}
/// The layer's stride must be the size of its kernel.
inline FeatureMap product(const ConvTranspose2d& layer, const FeatureMap& x, const Epilogue& epilogue) {
  return upsample(x, layer.weight(), epilogue);
}
inline SparseTensor product(const SubmanifoldConv& layer, const SparseTensor& x, const Epilogue& epilogue) {
  return submanifold_conv(x, layer.weight(), epilogue);
}
inline SparseTensor product(const StridedConv& layer, const SparseTensor& x, const Epilogue& epilogue) {
  return strided_conv(x, layer.weight(), layer.geometry(), epilogue);
}

// What a batch norm sees of each kind of result.

inline Tensor& rows_of(Tensor& x) {
  return x;
}
inline Tensor& rows_of(SparseTensor& x) {
  return x.features;
}
inline Tensor& rows_of(FeatureMap& x) {
  return x.rows;
}

/// Only a FeatureMap has rows that stand for several cells.
template <class Unshared>
Repeats repeats_of(const Unshared& /*x*/) {
  return {};
}

}  // namespace lode
