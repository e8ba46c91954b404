// cuBLAS's calls, as NVIDIA's header declares them. Matrices are stored by columns.

#include <cublas_v2.h>

#include <algorithm>
#include <type_traits>
#include <vector>

#include "emulator/core/device_calls.h"
#include "emulator/core/memory.h"
#include "emulator/core/streams.h"
#include "emulator/emulator.h"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
namespace emulator = lode::emulator;

struct cublasContext {
  int gpu;
  cudaStream_t stream = nullptr;
  cublasMath_t math = CUBLAS_DEFAULT_MATH;
};

namespace {

using Bf16 = std::uint16_t;

template <class T>
struct Operand {
  const T* values;
  std::int64_t pitch;
  bool transposed;
  std::int64_t rows, columns;  // After transposing.

  std::int64_t stored_rows() const { return transposed ? columns : rows; }
  bool has_valid_pitch() const { return pitch >= std::max<std::int64_t>(stored_rows(), 1); }

  /// By columns, without gaps.
  std::vector<double> read(const cublasContext& context) const {
    for (std::int64_t line = 0; line < (transposed ? rows : columns); ++line)
      emulator::note_read(context.gpu, values + line * pitch, stored_rows() * sizeof(T));
    const bool rounds = std::is_same_v<T, float> && context.math == CUBLAS_TF32_TENSOR_OP_MATH;
    std::vector<double> packed(rows * columns);
    for (std::int64_t column = 0; column < columns; ++column) {
      for (std::int64_t row = 0; row < rows; ++row) {
        const T value = values[transposed ? row * pitch + column : column * pitch + row];
        if constexpr (std::is_same_v<T, Bf16>) {
          packed[column * rows + row] = emulator::bf16_value(value);
        } else {
          packed[column * rows + row] = rounds ? emulator::round_to_tf32(static_cast<float>(value)) : value;
        }
      }
    }
    return packed;
  }
};

template <class T, class Factor>
void multiply(const cublasContext& context, const Operand<Factor>& a, const Operand<Factor>& b, T alpha,
              T beta, T* c, std::int64_t pitch) {
  const std::vector<double> left = a.read(context);
  const std::vector<double> right = b.read(context);
  std::vector<double> sums(a.rows);
  for (std::int64_t column = 0; column < b.columns; ++column) {
    std::ranges::fill(sums, 0);
    for (std::int64_t term = 0; term < a.columns; ++term) {
      const double factor = right[column * b.rows + term];
      for (std::int64_t row = 0; row < a.rows; ++row) sums[row] += left[term * a.rows + row] * factor;
    }
    T* const line = c + column * pitch;
    if (beta != 0) emulator::note_read(context.gpu, line, a.rows * sizeof(T));
    emulator::note_write(context.gpu, line, a.rows * sizeof(T));
    for (std::int64_t row = 0; row < a.rows; ++row)
      line[row] = static_cast<T>(alpha * sums[row] + (beta != 0 ? beta * line[row] : 0));
  }
}

template <class T, class Factor = T>
cublasStatus_t gemm(cublasHandle_t handle, const Operand<Factor>& a, const Operand<Factor>& b, const T* alpha,
                    const T* beta, T* c, int pitch) {
  const auto held = emulator::lock();
  if (handle->gpu != emulator::current_gpu() || !emulator::is_usable(handle->stream))
    return CUBLAS_STATUS_EXECUTION_FAILED;
  if (a.rows < 0 || a.columns < 0 || b.columns < 0 || !a.has_valid_pitch() || !b.has_valid_pitch() ||
      pitch < std::max<std::int64_t>(a.rows, 1))
    return CUBLAS_STATUS_INVALID_VALUE;
  ++emulator::counters().blas_calls;
  handle->stream->queue.push_back({"cuBLAS", [=, context = *handle, scale = *alpha, keep = *beta] {
                                     multiply(context, a, b, scale, keep, c, pitch);
                                   }});
  return CUBLAS_STATUS_SUCCESS;
}

}  // namespace

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  *handle = new cublasContext{emulator::current_gpu()};
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasGetVersion(cublasHandle_t /*handle*/, int* version) {
  *version = CUBLAS_VERSION;
  return CUBLAS_STATUS_SUCCESS;
}

const char* cublasGetStatusString(cublasStatus_t status) {
  return status == CUBLAS_STATUS_INVALID_VALUE ? "a wrong size or leading dimension"
                                               : "a wrong GPU or stream";
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t handle, cublasMath_t math) {
  if (math != CUBLAS_DEFAULT_MATH && math != CUBLAS_TF32_TENSOR_OP_MATH) return CUBLAS_STATUS_INVALID_VALUE;
  handle->math = math;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t use_a, cublasOperation_t use_b, int m,
                           int n, int k, const float* alpha, const float* a, int lda, const float* b, int ldb,
                           const float* beta, float* c, int ldc) {
  return gemm<float>(handle, {a, lda, use_a != CUBLAS_OP_N, m, k}, {b, ldb, use_b != CUBLAS_OP_N, k, n},
                     alpha, beta, c, ldc);
}

cublasStatus_t cublasSgemmEx(cublasHandle_t handle, cublasOperation_t use_a, cublasOperation_t use_b, int m,
                             int n, int k, const float* alpha, const void* a, cudaDataType a_type, int lda,
                             const void* b, cudaDataType b_type, int ldb, const float* beta, void* c,
                             cudaDataType c_type, int ldc) {
  if (a_type != CUDA_R_16BF || b_type != CUDA_R_16BF || c_type != CUDA_R_32F)
    return CUBLAS_STATUS_NOT_SUPPORTED;
  return gemm<float, Bf16>(handle, {static_cast<const Bf16*>(a), lda, use_a != CUBLAS_OP_N, m, k},
                           {static_cast<const Bf16*>(b), ldb, use_b != CUBLAS_OP_N, k, n}, alpha, beta,
                           static_cast<float*>(c), ldc);
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t use_a, cublasOperation_t use_b, int m,
                           int n, int k, const double* alpha, const double* a, int lda, const double* b,
                           int ldb, const double* beta, double* c, int ldc) {
  return gemm<double>(handle, {a, lda, use_a != CUBLAS_OP_N, m, k}, {b, ldb, use_b != CUBLAS_OP_N, k, n},
                      alpha, beta, c, ldc);
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
