// Sparse convolution as an implicit matrix product: blocks gather rows straight into shared memory, so no
// staging matrix exists. Every sum has one owner and one order.

#include <algorithm>

#include "cuda/kernel_map.h"

namespace lode::cuda {
namespace {

template <class Tile>
struct FusedProduct {
  static constexpr int kThreads = kTileThreads;
  static constexpr int kRows = Tile::kRows;
  struct Shared {
    TileMemory<kRows, Tile::kColumns> tile;
    std::int32_t rows[kRows];  // -1 past the last.
  };

  const float* x;
  const float* weight;
  SortedTable map;
  float* result;
  int in, out;

  __device__ __forceinline__ void operator()() const {
    auto& memory = shared<Shared>();
    const int taps = map.taps;
    const int first_column = static_cast<int>(blockIdx.y) * Tile::kColumns;
    if (threadIdx.x < kRows) memory.rows[threadIdx.x] = map.row_of(static_cast<int>(threadIdx.x));
    const unsigned mask = map.block_mask();
    __syncthreads();

    int tap = map.first_tap_from(0, mask);
    int channel = 0;
    InFlight<kRows, kStepTerms> inputs;
    InFlight<kStepTerms, Tile::kColumns> weights;
    const auto fetch = [&] {
      inputs.fetch([&](int line, int term) -> const float* {
        const std::int64_t source = map.source(tap, memory.rows[line]);
        return source < 0 || channel + term >= in ? nullptr : x + source * in + channel + term;
      });
      weights.fetch([&](int term, int column) -> const float* {
        if (channel + term >= in || first_column + column >= out) return nullptr;
        return weight + (std::int64_t{tap} * in + channel + term) * out + first_column + column;
      });
    };

    Tile tile;
    if (tap < taps) fetch();
    while (tap < taps) {
      inputs.put_transposed(memory.tile.step.left);
      weights.put(memory.tile.step.right);
      __syncthreads();
      channel += kStepTerms;
      if (channel >= in) {
        channel = 0;
        tap = map.first_tap_from(tap + 1, mask);
      }
      if (tap < taps) fetch();
      tile.multiply(memory.tile);
      __syncthreads();
    }
    write_tile(tile, memory.tile, [&](int line, int column) -> float* {
      const std::int64_t row = memory.rows[line];
      return row < 0 || first_column + column >= out ? nullptr : result + row * out + first_column + column;
    });
  }
};

template <class Tile>
struct FusedWeightGradient {
  static constexpr int kThreads = kTileThreads;
  static constexpr int kWidth = Tile::kRows;
  struct Shared {
    TileMemory<kWidth, kWidth> tile;
    SlicedTable::Slice slice;
  };

  const float* x;
  const float* gradient;
  SlicedTable map;

  __device__ __forceinline__ void operator()() const {
    auto& memory = shared<Shared>();
    const SlicedTable::Link* const links = memory.slice.links;
    const SlicedTable::Place place = map.place<kWidth>();

    Tile tile;
    InFlight<kStepTerms, kWidth> inputs;
    InFlight<kStepTerms, kWidth> gradients;
    map.for_each_slice(memory.slice, place.tap, [&](int count) {
      const auto fetch = [&](int done) {
        inputs.fetch([&](int term, int column) -> const float* {
          if (done + term >= count || place.first_in + column >= map.in) return nullptr;
          return x + std::int64_t{links[done + term].input} * map.in + place.first_in + column;
        });
        gradients.fetch([&](int term, int column) -> const float* {
          if (done + term >= count || place.first_out + column >= map.out) return nullptr;
          return gradient + std::int64_t{links[done + term].output} * map.out + place.first_out + column;
        });
      };
      fetch(0);
      for (int done = 0; done < count; done += kStepTerms) {
        inputs.put(memory.tile.step.left);
        gradients.put(memory.tile.step.right);
        __syncthreads();
        fetch(done + kStepTerms);
        tile.multiply(memory.tile);
        __syncthreads();
      }
    });
    write_tile(tile, memory.tile, [&](int line, int column) { return map.target(place, line, column); });
  }
};

/// Calls action<Tile>() with the narrowest tile that covers a width, or else the widest. It has 64 rows, or
/// is square if kRows is 0. Sixteen columns are too few to share out among the tensor cores of four warps.
template <int kRows, class Action>
void with_tile(std::int64_t width, Cores cores, const Action& action) {
  const auto choose_cores = [&]<int kWidth>() {
    constexpr int kHeight = kRows == 0 ? kWidth : kRows;
    if constexpr (kWidth > 16) {
      if (cores == Cores::tensor) return action.template operator()<TensorTile<kHeight, kWidth>>();
    }
    action.template operator()<FmaTile<kHeight, kWidth>>();
  };
  if (width <= 16) return choose_cores.template operator()<16>();
  if (width <= 32) return choose_cores.template operator()<32>();
  choose_cores.template operator()<64>();
}

}  // namespace

// A GPU may be running code that was compiled for an older one, so its own version does not tell.
bool has_tensor_cores(const Gpu& gpu) {
  gpu.make_current();
  cudaFuncAttributes attributes = {};
  gpu.check(cudaFuncGetAttributes(&attributes, run_kernel<FusedProduct<TensorTile<64, 64>>>),
            "loading the kernels");
  return attributes.ptxVersion >= 80;
}

Tensor fused_product(const Tensor& x, const Tensor& weight, const Tensor& table, const SortedKeys& rows,
                     Cores cores) {
  const std::int64_t count = table.size(1);
  const int out = narrow(weight.size(2));
  Tensor result = Tensor::empty({count, out}, DType::float32, x.device());
  with_tile<SortedTable::kRows>(out, cores, [&]<class Tile>() {
    launch(x.device(), dim3(blocks_for(count, Tile::kRows), blocks_for(out, Tile::kColumns)),
           FusedProduct<Tile>{x.data<float>(), weight.data<float>(), SortedTable(table, rows),
                              result.data<float>(), narrow(x.size(1)), out});
  });
  return result;
}

Tensor fused_weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table, Cores cores) {
  Tensor result;
  with_tile<0>(std::max(x.size(1), gradient.size(1)), cores, [&]<class Tile>() {
    result = sum_over_links<Tile::kRows>(table, x.size(1), gradient.size(1), [&](const SlicedTable& map) {
      return FusedWeightGradient<Tile>{x.data<float>(), gradient.data<float>(), map};
    });
  });
  return result;
}

}  // namespace lode::cuda
