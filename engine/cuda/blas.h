#pragma once

#include <lode/engine/precision.h>
#include <lode/engine/tensor.h>

#include <cstdint>
#include <memory>
#include <string>

#include "cuda/gpu.h"

namespace lode::cuda {

/// A contiguous matrix, as a product reads it. One of int32 holds pairs of bf16.
struct Factor {
  Tensor matrix;
  bool transposed = false;

  bool is_bf16() const { return matrix.dtype() == DType::int32; }
  /// The numbers in a stored row.
  std::int64_t pitch() const { return matrix.size(1) * (is_bf16() ? 2 : 1); }
  std::int64_t rows() const { return transposed ? pitch() : matrix.size(0); }
  std::int64_t columns() const { return transposed ? matrix.size(0) : pitch(); }
};

/// Matrix products by cuBLAS.
class Blas {
 public:
  explicit Blas(const Gpu& gpu);
  ~Blas();

  std::string version() const;
  /// The factors must be in bf16 if the precision is. The result never is.
  Tensor product(const Factor& a, const Factor& b, Precision precision);
  /// result = a b + keep * result. With `keep` 0 the result is not read. No size may be 0.
  void multiply_into(const Tensor& result, const Factor& a, const Factor& b, double keep,
                     Precision precision);

 private:
  struct Session;
  std::unique_ptr<Session> session_;
};

}  // namespace lode::cuda
