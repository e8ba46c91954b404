#pragma once

// A block of 128 threads multiplies two bf16 matrices on the tensor cores, 32 terms of each sum at a time.
// The factors go from global straight to shared memory by asynchronous copies, two steps ahead of the one
// that is being multiplied. All of it needs sm_80.

#include <cuda_pipeline_primitives.h>
#include <mma.h>

#include "cuda/tiles.h"

namespace lode::cuda {

inline constexpr int kBf16StepTerms = 32;
inline constexpr int kStages = 3;
/// The numbers in one copy of 16 bytes.
inline constexpr int kCopyTerms = 8;

/// A bf16 matrix in shared memory. Its lines are padded so that eight in a row fall in different banks.
template <int kLines, int kWidth>
struct alignas(32) Bf16Panel {
  static constexpr int kPitch = kWidth + kCopyTerms;
  Bf16Pair pairs[kLines][kPitch / 2];

  /// Starts the copy of eight numbers. Null stands for zeros.
  __device__ __forceinline__ void request(int line, int column, const Bf16Pair* source) {
    Bf16Pair* const place = &pairs[line][column / 2];
    if (source != nullptr) {
      __pipeline_memcpy_async(place, source, 2 * kCopyTerms);
    } else {
      Pack<Bf16Pair, kCopyTerms / 2>{}.store(place);
    }
  }

  /// Starts this thread's share of the copies, each from source(line, column).
  template <class Source>
  __device__ __forceinline__ void request_all(const Source& source) {
    // Eight of these take the room of four floats.
    for_each_quad<kLines, kWidth / 2>(
        [&](int /*slot*/, int line, int pair) { request(line, 2 * pair, source(line, 2 * pair)); });
  }

  __device__ __forceinline__ const __nv_bfloat16* at(int line, int column) const {
    return reinterpret_cast<const __nv_bfloat16*>(&pairs[line][column / 2]);
  }
};

/// Calls request(stage) and later multiply(stage) for each of `steps`, in order. Afterwards the stages are
/// free.
template <class Request, class Multiply>
__device__ __forceinline__ void run_stages(int steps, const Request& request, const Multiply& multiply) {
  for (int step = 1 - kStages; step < steps; ++step) {
    if (step >= 0) {
      __pipeline_wait_prior(kStages - 2);
      // Everyone's copies for this step have landed, and everyone is done with the stage of the last.
      __syncthreads();
    }
    if (step + kStages - 1 < steps) request((step + kStages - 1) % kStages);
    __pipeline_commit();
    if (step >= 0) multiply(step % kStages);
  }
  __syncthreads();
}

/// The tile's sums, in float32. Each warp keeps a quarter, as fragments of 16 x 16. The left factor is
/// [row][term], or [term][row] if it is transposed, and the right one [term][column].
template <int kTileRows, int kTileColumns, bool kLeftIsTransposed>
struct Bf16Tile {
  static constexpr int kRows = kTileRows;
  static constexpr int kColumns = kTileColumns;
  struct Stage {
    std::conditional_t<kLeftIsTransposed, Bf16Panel<kBf16StepTerms, kRows>, Bf16Panel<kRows, kBf16StepTerms>>
        left;
    Bf16Panel<kBf16StepTerms, kColumns> right;
  };
  union Memory {
    Stage stages[kStages];
    Panel<kRows, kColumns, 8> sums;  // Once the last step is done.
  };

#if !defined(__CUDA_ARCH__) || __CUDA_ARCH__ >= 800
  static constexpr int kWarpsAcross = kColumns >= 32 ? 2 : 1;
  using Sums = WarpSums<kRows, kColumns, kWarpsAcross, 16>;
  template <class Use, class Layout>
  using Operand = nvcuda::wmma::fragment<Use, 16, 16, 16, __nv_bfloat16, Layout>;
  using LeftLayout = std::conditional_t<kLeftIsTransposed, nvcuda::wmma::col_major, nvcuda::wmma::row_major>;

  Sums sums;

  /// load_matrix_sync, for shared memory. nvcc 13 does not see where a bf16 matrix lies, and so takes four
  /// loads and a transposition where the same instruction with `.shared` takes one.
  template <class Use, class Layout>
  __device__ __forceinline__ static void load(Operand<Use, Layout>& part, const __nv_bfloat16* matrix,
                                              unsigned pitch) {
#ifdef __CUDA_ARCH__
    auto* const words = reinterpret_cast<unsigned*>(part.x);
    const auto address = static_cast<unsigned>(__cvta_generic_to_shared(matrix));
#define LODE_LOAD_SHARED(which)                                                        \
  asm volatile("wmma.load." which ".m16n16k16.shared.bf16 {%0, %1, %2, %3}, [%4], %5;" \
               : "=r"(words[0]), "=r"(words[1]), "=r"(words[2]), "=r"(words[3])        \
               : "r"(address), "r"(pitch)                                              \
               : "memory")
    if constexpr (std::is_same_v<Use, nvcuda::wmma::matrix_b>) {
      LODE_LOAD_SHARED("b.sync.aligned.row");
    } else if constexpr (std::is_same_v<Layout, nvcuda::wmma::row_major>) {
      LODE_LOAD_SHARED("a.sync.aligned.row");
    } else {
      LODE_LOAD_SHARED("a.sync.aligned.col");
    }
#undef LODE_LOAD_SHARED
#else
    nvcuda::wmma::load_matrix_sync(part, matrix, pitch);
#endif
  }

  /// Terms past the first `terms` must be zero or are left out.
  __device__ __forceinline__ void multiply(const Stage& stage, int terms) {
#pragma unroll
    for (int term = 0; term < kBf16StepTerms; term += 16) {
      if (term >= terms) break;
      Operand<nvcuda::wmma::matrix_b, nvcuda::wmma::row_major> right[Sums::kAcross];
#pragma unroll
      for (int j = 0; j < Sums::kAcross; ++j)
        load(right[j], stage.right.at(term, Sums::column(j)), decltype(stage.right)::kPitch);
#pragma unroll
      for (int i = 0; i < Sums::kDown; ++i) {
        Operand<nvcuda::wmma::matrix_a, LeftLayout> left;
        load(left, kLeftIsTransposed ? stage.left.at(term, Sums::row(i)) : stage.left.at(Sums::row(i), term),
             decltype(stage.left)::kPitch);
        sums.add_products(i, left, right);
      }
    }
  }

  __device__ __forceinline__ void store(Memory& memory) const { sums.store(memory.sums); }
#else
  // `has_tensor_cores` keeps the host from launching this on an older GPU.
  __device__ void multiply(const Stage& /*stage*/, int /*terms*/) { __trap(); }
  __device__ void store(Memory& /*memory*/) const { __trap(); }
#endif
};

}  // namespace lode::cuda
