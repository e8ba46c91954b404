#include "cuda/blas.h"

#include <cublas_v2.h>

#include <mutex>

#include "cuda/aligned.h"
#include "cuda/shared_library.h"
#include "engine/arguments.h"
#include "engine/check.h"

namespace lode::cuda {

struct Blas::Session {
  const Gpu& gpu;
  SharedLibrary library{"cuBLAS", fmt::format("libcublas.so.{}", CUBLAS_VER_MAJOR), LODE_CUBLAS_FOLDER};
  LODE_IMPORT(create, cublasCreate);
  LODE_IMPORT(destroy, cublasDestroy);
  LODE_IMPORT(get_version, cublasGetVersion);
  LODE_IMPORT(status_text, cublasGetStatusString);
  LODE_IMPORT(set_stream, cublasSetStream);
  LODE_IMPORT(set_math_mode, cublasSetMathMode);
  LODE_IMPORT(single_product, cublasSgemm);
  LODE_IMPORT(mixed_product, cublasSgemmEx);
  LODE_IMPORT(double_product, cublasDgemm);
  // A new handle forbids atomics, and on one stream it gives the same bits in every run.
  std::unique_ptr<cublasContext, decltype(destroy)> handle{nullptr, destroy};
  std::mutex mutex;

  void check(cublasStatus_t status, std::string_view action) const {
    if (status == CUBLAS_STATUS_SUCCESS) return;
    fail("{}: {} failed in cuBLAS: {}{}", gpu.device().name(), action, status_text(status),
         status == CUBLAS_STATUS_ALLOC_FAILED ? ". The GPU is out of memory; try a smaller batch" : "");
  }

  // cuBLAS reads matrices by columns, so it sees each of ours transposed. Since (a b)' = b' a', handing it
  // the factors in reverse order leaves the product in our layout.
  cublasStatus_t multiply(const Tensor& result, const Factor& a, const Factor& b, double keep) const {
    const auto operation = [](const Factor& factor) { return factor.transposed ? CUBLAS_OP_T : CUBLAS_OP_N; };
    const auto call = [&](auto gemm, auto... operands) {
      return gemm(handle.get(), operation(b), operation(a), static_cast<int>(b.columns()),
                  static_cast<int>(a.rows()), static_cast<int>(a.columns()), operands...,
                  static_cast<int>(b.columns()));
    };
    const auto a_pitch = static_cast<int>(a.pitch());
    const auto b_pitch = static_cast<int>(b.pitch());
    if (result.dtype() == DType::float64) {
      const double one = 1;
      return call(double_product, &one, b.matrix.data<double>(), b_pitch, a.matrix.data<double>(), a_pitch,
                  &keep, result.data<double>());
    }
    const float one = 1;
    const auto kept = static_cast<float>(keep);
    if (a.is_bf16()) {
      return call(mixed_product, &one, b.matrix.data<std::int32_t>(), CUDA_R_16BF, b_pitch,
                  a.matrix.data<std::int32_t>(), CUDA_R_16BF, a_pitch, &kept, result.data<float>(),
                  CUDA_R_32F);
    }
    return call(single_product, &one, b.matrix.data<float>(), b_pitch, a.matrix.data<float>(), a_pitch, &kept,
                result.data<float>());
  }
};

Blas::Blas(const Gpu& gpu) : session_(new Session{gpu}) {
  cudaStream_t stream = gpu.stream();
  cublasHandle_t handle = nullptr;
  session_->check(session_->create(&handle), "starting");
  session_->handle.reset(handle);
  session_->check(session_->set_stream(handle, stream), "choosing the stream");
}

Blas::~Blas() = default;

std::string Blas::version() const {
  int number = 0;
  session_->check(session_->get_version(session_->handle.get(), &number), "asking for the version");
  return fmt::format("{}.{}.{}", number / 10000, number / 100 % 100, number % 100);
}

Tensor Blas::product(const Factor& a, const Factor& b, Precision precision) {
  const Dims shape = {a.rows(), b.columns()};
  const DType type = a.is_bf16() ? DType::float32 : a.matrix.dtype();
  if (shape.count() == 0 || a.columns() == 0) return Tensor::zeros(shape, type, a.matrix.device());
  Tensor result = Tensor::empty(shape, type, a.matrix.device());
  multiply_into(result, a, b, 0, precision);
  return result;
}

void Blas::multiply_into(const Tensor& result, const Factor& a, const Factor& b, double keep,
                         Precision precision) {
  for (const std::int64_t size : {a.rows(), a.columns(), b.columns()}) require_countable("matmul", size);
  const Factor left = {aligned(a.matrix), a.transposed};
  const Factor right = {aligned(b.matrix), b.transposed};
  Session& blas = *session_;
  const std::scoped_lock lock(blas.mutex);
  blas.gpu.make_current();
  blas.check(blas.set_math_mode(blas.handle.get(), precision == Precision::tf32 ? CUBLAS_TF32_TENSOR_OP_MATH
                                                                                : CUBLAS_DEFAULT_MATH),
             "choosing the precision");
  blas.check(blas.multiply(result, left, right, keep), "a matrix product");
}

}  // namespace lode::cuda
