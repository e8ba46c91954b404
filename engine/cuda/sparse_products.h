#pragma once

#include <mutex>

#include "cuda/blas.h"
#include "cuda/kernels.h"

namespace lode::cuda {

/// Sparse convolution: chooses among the fused and the staged kernels, by type, precision and widths alone.
class SparseProducts {
 public:
  SparseProducts(Factors& factors, Blas& blas) : factors_(factors), blas_(blas) {}

  Tensor product(const Tensor& x, const Tensor& weight, const Tensor& table, WeightUse use);
  Tensor weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table);

 private:
  /// Layers share a table, so its rows are sorted once and kept while it lives.
  SortedKeys rows_by_mask(const Tensor& table);
  Cores cores(Precision precision);

  Factors& factors_;
  Blas& blas_;
  std::once_flag warned_;
  DerivedTensors sorted_rows_;
};

}  // namespace lode::cuda
