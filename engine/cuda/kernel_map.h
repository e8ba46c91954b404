#pragma once

// How the blocks of the fused sparse kernels read a table, in any precision.

#include <lode/engine/reductions.h>
#include <lode/engine/views.h>

#include <algorithm>

#include "cuda/kernels.h"
#include "cuda/tiles.h"
#include "engine/arguments.h"

namespace lode::cuda {

inline int narrow(std::int64_t size) {
  require_countable("sparse convolution", size);
  return static_cast<int>(size);
}

/// For a product. A block owns 64 output rows, and walks the taps in order. The rows come sorted by their
/// masks of neighbours, so those of a block lack much the same taps, and it skips the taps that all lack.
struct SortedTable {
  static constexpr int kRows = 64;

  SortedTable(const Tensor& links, const SortedKeys& sorted)
      : table(links.data<std::int32_t>()),
        masks(sorted.keys.data<std::int64_t>()),
        order(sorted.order.data<std::int32_t>()),
        rows(links.size(1)),
        taps(narrow(links.size(0))) {}

  /// Rows with many neighbours sort last. Starting with them keeps a long block from finishing alone.
  __device__ __forceinline__ static std::int64_t first() {
    return std::int64_t{gridDim.x - 1 - blockIdx.x} * kRows;
  }
  /// The output row of one of the block's lines, or -1 past the last.
  __device__ __forceinline__ std::int32_t row_of(int line) const {
    return first() + line < rows ? order[first() + line] : -1;
  }
  __device__ __forceinline__ std::int32_t source(int tap, std::int32_t row) const {
    return row < 0 || tap >= taps ? -1 : table[tap * rows + row];
  }

  /// The union of the block's masks, which each warp works out for itself.
  __device__ __forceinline__ unsigned block_mask() const {
    unsigned mask = 0;
    for (int row = static_cast<int>(threadIdx.x) % kWarpLanes; row < kRows; row += kWarpLanes) {
      if (first() + row < rows) mask |= static_cast<unsigned>(masks[first() + row]);
    }
#pragma unroll
    for (int distance = kWarpLanes / 2; distance > 0; distance /= 2)
      mask |= __shfl_xor_sync(warp::kAll, mask, distance);
    return mask;
  }

  __device__ __forceinline__ int first_tap_from(int tap, unsigned mask) const {
    while (tap < taps && (mask & (1U << static_cast<unsigned>(tap % kMaskBits))) == 0) ++tap;
    return tap;
  }

  const std::int32_t* table;
  const std::int64_t* masks;  // Sorted.
  const std::int32_t* order;
  std::int64_t rows;
  int taps;
};

/// For a weight gradient. A block owns one tile of one tap's gradient, summed over one share of the rows. It
/// takes a slice of rows at a time, and packs those that have a neighbour at its tap into a list, so that no
/// product is wasted.
struct SlicedTable {
  static constexpr int kSliceRows = 512;
  static constexpr int kThreads = kTileThreads;
  static constexpr int kRounds = kSliceRows / kThreads;
  struct Link {
    std::int32_t input, output;
  };
  struct Slice {
    Link links[kSliceRows];
    int counts[kSliceRows / kWarpLanes];  // Of links, in each run of 32 rows.
  };
  /// The block's tile of the gradient [taps, in, out].
  struct Place {
    int tap, first_in, first_out;
  };

  template <int kWidth>
  __device__ __forceinline__ Place place() const {
    const int tiles_across = (out + kWidth - 1) / kWidth;
    const auto tile = static_cast<int>(blockIdx.x / taps);
    return {static_cast<int>(blockIdx.x % taps), tile / tiles_across * kWidth, tile % tiles_across * kWidth};
  }

  /// Calls visit(count) for each of the block's slices, once its links are listed.
  template <class Visit>
  __device__ __forceinline__ void for_each_slice(Slice& memory, int tap, const Visit& visit) const {
    for (std::int64_t first = std::int64_t{blockIdx.y} * kSliceRows; first < rows;
         first += std::int64_t{gridDim.y} * kSliceRows)
      visit(pack_links(memory, tap, first));
  }

  /// Where four of the tile's sums go, or null past its edge.
  __device__ __forceinline__ float* target(const Place& tile, int line, int column) const {
    if (tile.first_in + line >= in || tile.first_out + column >= out) return nullptr;
    return shares + ((std::int64_t{blockIdx.y} * taps + tile.tap) * in + tile.first_in + line) * out +
           tile.first_out + column;
  }

  /// Lists the slice's links in the order of their rows, and returns how many there are.
  __device__ __forceinline__ int pack_links(Slice& memory, int tap, std::int64_t first) const {
    const auto thread = static_cast<int>(threadIdx.x);
    const unsigned lanes_below = (1U << (threadIdx.x % kWarpLanes)) - 1;
    std::int32_t inputs[kRounds];
    int places[kRounds];
#pragma unroll
    for (int round = 0; round < kRounds; ++round) {
      const int offset = round * kThreads + thread;
      inputs[round] = first + offset < rows ? table[tap * rows + first + offset] : -1;
      const unsigned linked = warp::vote(inputs[round] >= 0);
      places[round] = __popc(linked & lanes_below);
      if (lanes_below == 0) memory.counts[offset / kWarpLanes] = __popc(linked);
    }
    __syncthreads();
    int total = 0;
#pragma unroll
    for (int run = 0; run < kSliceRows / kWarpLanes; ++run) {
      const int round = run / (kThreads / kWarpLanes);
      const int offset = round * kThreads + thread;
      if (run == offset / kWarpLanes && inputs[round] >= 0)
        memory.links[total + places[round]] = {inputs[round], static_cast<std::int32_t>(first + offset)};
      total += memory.counts[run];
    }
    __syncthreads();
    return total;
  }

  const std::int32_t* table;
  float* shares;  // [shares, taps, in, out]
  std::int64_t rows;
  int taps, in, out;
};

/// Launches make(SlicedTable), a kernel with square tiles, and adds up its shares.
template <int kWidth, class MakeKernel>
Tensor sum_over_links(const Tensor& table, std::int64_t in, std::int64_t out, const MakeKernel& make) {
  constexpr std::int64_t kBlocksWanted = 1024;  // Fixed, so that the order of the sums is that of every GPU.
  const int taps = narrow(table.size(0));
  const unsigned tiles = taps * blocks_for(in, kWidth) * blocks_for(out, kWidth);
  const unsigned count =
      std::min(blocks_for(kBlocksWanted, tiles), blocks_for(table.size(1), SlicedTable::kSliceRows));
  const Tensor shares = Tensor::empty({count, taps, in, out}, DType::float32, table.device());
  launch(table.device(), dim3(tiles, count),
         make(SlicedTable{table.data<std::int32_t>(), shares.data<float>(), table.size(1), taps, narrow(in),
                          narrow(out)}));
  return reshape(count == 1 ? shares : sum(shares, 0), {taps, in, out});
}

}  // namespace lode::cuda
