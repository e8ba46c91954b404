#pragma once

// A block of 128 threads multiplies two matrices into a tile of kRows x kColumns, 16 terms of each sum at a
// time. Each step's factors are fetched into registers while the step before is multiplied, and then put in
// shared memory as two panels, left[term][row] and right[term][column].

#include <mma.h>

#include "cuda/packs.h"
#include "engine/cuda_warp.h"

namespace lode::cuda {

inline constexpr int kTileThreads = 128;
inline constexpr int kWarpLanes = warp::kLanes;
inline constexpr int kStepTerms = 16;

/// A matrix in shared memory. Its lines are padded so that those of one column fall in different banks.
template <int kLines, int kWidth, int kPadding = 4>
struct alignas(32) Panel {
  static constexpr int kPitch = kWidth + kPadding;
  float at[kLines][kPitch];
};

template <int kRows, int kColumns>
union TileMemory {
  struct {
    Panel<kStepTerms, kRows> left;
    Panel<kStepTerms, kColumns> right;
  } step;
  // Once the last step is done. Tensor cores need each line aligned to a lane's fragment: 8 sums, or 4
  // factors.
  Panel<kRows, kColumns, 8> sums;
};

/// Calls visit(slot, line, column) for this thread's share of the quads of a matrix.
template <int kLines, int kWidth, class Visit>
__device__ __forceinline__ void for_each_quad(const Visit& visit) {
  constexpr int kQuads = kLines * kWidth / 4;
#pragma unroll
  for (int slot = 0; slot * kTileThreads < kQuads; ++slot) {
    const int quad = slot * kTileThreads + static_cast<int>(threadIdx.x);
    if (kQuads % kTileThreads == 0 || quad < kQuads)
      visit(slot, quad / (kWidth / 4), quad % (kWidth / 4) * 4);
  }
}

/// This thread's share of a matrix on its way from global to shared memory.
template <int kLines, int kWidth>
struct InFlight {
  static constexpr int kSlots = (kLines * kWidth / 4 + kTileThreads - 1) / kTileThreads;
  Quad quads[kSlots];

  /// source(line, column) is the address of four floats, or null for zeros.
  template <class Source>
  __device__ __forceinline__ void fetch(const Source& source) {
    for_each_quad<kLines, kWidth>([&](int slot, int line, int column) {
      const float* const place = source(line, column);
      quads[slot] = place == nullptr ? Quad{} : Quad::load(place);
    });
  }
  __device__ __forceinline__ void put(Panel<kLines, kWidth>& panel) const {
    for_each_quad<kLines, kWidth>(
        [&](int slot, int line, int column) { quads[slot].store(&panel.at[line][column]); });
  }
  __device__ __forceinline__ void put_transposed(Panel<kWidth, kLines>& panel) const {
    for_each_quad<kLines, kWidth>([&](int slot, int line, int column) {
#pragma unroll
      for (int i = 0; i < 4; ++i) panel.at[column + i][line] = quads[slot].values[i];
    });
  }
};

/// The tile's sums in full float32. The threads form a 16 x 8 grid, and each keeps a small block of sums.
template <int kTileRows, int kTileColumns>
struct FmaTile {
  static constexpr int kRows = kTileRows;
  static constexpr int kColumns = kTileColumns;
  static constexpr int kOwnRows = kRows / 16;
  // A thread's columns come in runs of at most four, so that a warp reads a panel without bank conflicts.
  static constexpr int kRun = kColumns >= 32 ? 4 : 2;
  static constexpr int kRuns = kColumns / 8 / kRun;

  Floats<kRun> sums[kOwnRows][kRuns] = {};

  __device__ __forceinline__ static int first_row() { return static_cast<int>(threadIdx.x) / 8 * kOwnRows; }
  __device__ __forceinline__ static int first_column() { return static_cast<int>(threadIdx.x) % 8 * kRun; }

  __device__ __forceinline__ void multiply(const TileMemory<kRows, kColumns>& memory) {
    const int row = first_row();
    const int column = first_column();
#pragma unroll
    for (int term = 0; term < kStepTerms; ++term) {
      const auto left = Floats<kOwnRows>::load(&memory.step.left.at[term][row]);
#pragma unroll
      for (int run = 0; run < kRuns; ++run) {
        const auto right = Floats<kRun>::load(&memory.step.right.at[term][column + run * 8 * kRun]);
#pragma unroll
        for (int i = 0; i < kOwnRows; ++i) {
#pragma unroll
          for (int j = 0; j < kRun; ++j)
            sums[i][run].values[j] = __fmaf_rn(left.values[i], right.values[j], sums[i][run].values[j]);
        }
      }
    }
  }

  __device__ __forceinline__ void store(TileMemory<kRows, kColumns>& memory) const {
#pragma unroll
    for (int i = 0; i < kOwnRows; ++i) {
#pragma unroll
      for (int run = 0; run < kRuns; ++run)
        sums[i][run].store(&memory.sums.at[first_row() + i][first_column() + run * 8 * kRun]);
    }
  }
};

#if !defined(__CUDA_ARCH__) || __CUDA_ARCH__ >= 800
/// A tile's sums on tensor cores that take kTerms terms at once. The four warps form a grid, and each keeps
/// its part as fragments of 16 x 16.
template <int kRows, int kColumns, int kWarpsAcross, int kTerms>
struct WarpSums {
  static constexpr int kDown = kRows / 16 / (kTileThreads / kWarpLanes / kWarpsAcross);
  static constexpr int kAcross = kColumns / 16 / kWarpsAcross;

  nvcuda::wmma::fragment<nvcuda::wmma::accumulator, 16, 16, kTerms, float> sums[kDown][kAcross];

  __device__ __forceinline__ WarpSums() {
#pragma unroll
    for (int i = 0; i < kDown * kAcross; ++i)
      nvcuda::wmma::fill_fragment(sums[i / kAcross][i % kAcross], 0.0F);
  }

  __device__ __forceinline__ static int row(int i) {
    return (static_cast<int>(threadIdx.x) / kWarpLanes / kWarpsAcross * kDown + i) * 16;
  }
  __device__ __forceinline__ static int column(int j) {
    return (static_cast<int>(threadIdx.x) / kWarpLanes % kWarpsAcross * kAcross + j) * 16;
  }

  template <class Left, class Right>
  __device__ __forceinline__ void add_products(int i, const Left& left, const Right (&right)[kAcross]) {
#pragma unroll
    for (int j = 0; j < kAcross; ++j) nvcuda::wmma::mma_sync(sums[i][j], left, right[j], sums[i][j]);
  }

  __device__ __forceinline__ void store(Panel<kRows, kColumns, 8>& panel) const {
#pragma unroll
    for (int i = 0; i < kDown * kAcross; ++i) {
      nvcuda::wmma::store_matrix_sync(&panel.at[row(i / kAcross)][column(i % kAcross)],
                                      sums[i / kAcross][i % kAcross], Panel<kRows, kColumns, 8>::kPitch,
                                      nvcuda::wmma::mem_row_major);
    }
  }
};
#endif

/// The tile's sums on tensor cores, which round each factor to TF32.
template <int kTileRows, int kTileColumns>
struct TensorTile {
  static constexpr int kRows = kTileRows;
  static constexpr int kColumns = kTileColumns;

#if !defined(__CUDA_ARCH__) || __CUDA_ARCH__ >= 800
  using Sums = WarpSums<kRows, kColumns, 2, 8>;
  template <class Use, class Layout>
  using Operand = nvcuda::wmma::fragment<Use, 16, 16, 8, nvcuda::wmma::precision::tf32, Layout>;

  Sums sums;

  template <class Fragment, int kWidth>
  __device__ __forceinline__ static void load(Fragment& fragment, const Panel<kStepTerms, kWidth>& panel,
                                              int term, int first) {
    nvcuda::wmma::load_matrix_sync(fragment, &panel.at[term][first], Panel<kStepTerms, kWidth>::kPitch);
#pragma unroll
    for (int i = 0; i < Fragment::num_elements; ++i)
      fragment.x[i] = nvcuda::wmma::__float_to_tf32(fragment.x[i]);
  }

  __device__ __forceinline__ void multiply(const TileMemory<kRows, kColumns>& memory) {
#pragma unroll
    for (int term = 0; term < kStepTerms; term += 8) {
      Operand<nvcuda::wmma::matrix_b, nvcuda::wmma::row_major> right[Sums::kAcross];
#pragma unroll
      for (int j = 0; j < Sums::kAcross; ++j) load(right[j], memory.step.right, term, Sums::column(j));
#pragma unroll
      for (int i = 0; i < Sums::kDown; ++i) {
        Operand<nvcuda::wmma::matrix_a, nvcuda::wmma::col_major> left;
        load(left, memory.step.left, term, Sums::row(i));
        sums.add_products(i, left, right);
      }
    }
  }

  __device__ __forceinline__ void store(TileMemory<kRows, kColumns>& memory) const {
    sums.store(memory.sums);
  }
#else
  // Older GPUs have no TF32, and `has_tensor_cores` keeps the host from launching this.
  __device__ void multiply(const TileMemory<kRows, kColumns>& /*memory*/) { __trap(); }
  __device__ void store(TileMemory<kRows, kColumns>& /*memory*/) const { __trap(); }
#endif
};

/// Writes the finished tile out through shared memory, so that each row leaves in one piece. target(row,
/// column) is the address for four sums, or null to drop them. No thread may still be reading the panels.
template <class Tile, class Memory, class Target>
__device__ __forceinline__ void write_tile(const Tile& tile, Memory& memory, const Target& target) {
  tile.store(memory);
  __syncthreads();
  for_each_quad<Tile::kRows, Tile::kColumns>([&](int /*slot*/, int row, int column) {
    if (float* const place = target(row, column)) Quad::load(&memory.sums.at[row][column]).store(place);
  });
}

}  // namespace lode::cuda
