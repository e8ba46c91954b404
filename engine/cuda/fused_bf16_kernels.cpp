// The fused sparse convolution of "fused_kernels.cpp", on factors in bf16. Widths count numbers, and are
// multiples of 8; pointers count pairs.

#include "cuda/bf16_tiles.h"
#include "cuda/kernel_map.h"

namespace lode::cuda {
namespace {

template <int kColumns>
struct Bf16Product {
  using Tile = Bf16Tile<SortedTable::kRows, kColumns, false>;
  using Shared = typename Tile::Memory;
  static constexpr int kThreads = kTileThreads;

  const Bf16Pair* x;
  const Bf16Pair* weight;
  SortedTable map;
  float* result;
  int in, out;

  __device__ __forceinline__ void operator()() const {
    auto& memory = shared<Shared>();
    const int first_column = static_cast<int>(blockIdx.y) * kColumns;
    const unsigned mask = map.block_mask();
    int taps = 0;
    for (int tap = map.first_tap_from(0, mask); tap < map.taps; tap = map.first_tap_from(tap + 1, mask))
      ++taps;

    // Two threads gather each line. They look up its input one tap early, so that no copy waits for the
    // table.
    const int line = static_cast<int>(threadIdx.x) / 2;
    const std::int32_t row = map.row_of(line);
    int tap = map.first_tap_from(0, mask);
    int next_tap = map.first_tap_from(tap + 1, mask);
    std::int32_t source = map.source(tap, row);
    std::int32_t next_source = map.source(next_tap, row);
    int requested = 0;  // The channels of this tap so far.
    const auto request = [&](int stage) {
#pragma unroll
      for (int half = 0; half < kBf16StepTerms; half += 2 * kCopyTerms) {
        const int term = half + static_cast<int>(threadIdx.x) % 2 * kCopyTerms;
        const bool exists = source >= 0 && requested + term < in;
        memory.stages[stage].left.request(
            line, term, exists ? x + (std::int64_t{source} * in + requested + term) / 2 : nullptr);
      }
      memory.stages[stage].right.request_all([&](int term, int column) -> const Bf16Pair* {
        if (requested + term >= in || first_column + column >= out) return nullptr;
        return weight + ((std::int64_t{tap} * in + requested + term) * out + first_column + column) / 2;
      });
      requested += kBf16StepTerms;
      if (requested < in) return;
      requested = 0;
      tap = next_tap;
      source = next_source;
      next_tap = map.first_tap_from(tap + 1, mask);
      next_source = map.source(next_tap, row);
    };

    Tile tile;
    int multiplied = 0;
    run_stages(taps * ((in + kBf16StepTerms - 1) / kBf16StepTerms), request, [&](int stage) {
      tile.multiply(memory.stages[stage], in - multiplied);
      multiplied = multiplied + kBf16StepTerms < in ? multiplied + kBf16StepTerms : 0;
    });
    write_tile(tile, memory, [&](int sum_line, int column) -> float* {
      const std::int64_t target = map.row_of(sum_line);
      return target < 0 || first_column + column >= out ? nullptr
                                                        : result + target * out + first_column + column;
    });
  }
};

template <int kWidth>
struct Bf16WeightGradient {
  using Tile = Bf16Tile<kWidth, kWidth, true>;
  static constexpr int kThreads = kTileThreads;
  struct Shared {
    typename Tile::Memory tile;
    SlicedTable::Slice slice;
  };

  const Bf16Pair* x;
  const Bf16Pair* gradient;
  SlicedTable map;

  __device__ __forceinline__ void operator()() const {
    auto& memory = shared<Shared>();
    const SlicedTable::Link* const links = memory.slice.links;
    const SlicedTable::Place place = map.place<kWidth>();

    Tile tile;
    map.for_each_slice(memory.slice, place.tap, [&](int count) {
      int requested = 0;
      const auto request = [&](int stage) {
        memory.tile.stages[stage].left.request_all([&](int term, int column) -> const Bf16Pair* {
          if (requested + term >= count || place.first_in + column >= map.in) return nullptr;
          return x + (std::int64_t{links[requested + term].input} * map.in + place.first_in + column) / 2;
        });
        memory.tile.stages[stage].right.request_all([&](int term, int column) -> const Bf16Pair* {
          if (requested + term >= count || place.first_out + column >= map.out) return nullptr;
          return gradient +
                 (std::int64_t{links[requested + term].output} * map.out + place.first_out + column) / 2;
        });
        requested += kBf16StepTerms;
      };
      int multiplied = 0;
      run_stages((count + kBf16StepTerms - 1) / kBf16StepTerms, request, [&](int stage) {
        tile.multiply(memory.tile.stages[stage], count - multiplied);
        multiplied += kBf16StepTerms;
      });
    });
    write_tile(tile, memory.tile, [&](int line, int column) { return map.target(place, line, column); });
  }
};

}  // namespace

Tensor fused_bf16_product(const Tensor& x, const Tensor& weight, const Tensor& table,
                          const SortedKeys& rows) {
  const int out = narrow(2 * weight.size(2));
  Tensor result = Tensor::empty({table.size(1), out}, DType::float32, x.device());
  const auto in_tiles_of = [&]<int kColumns>() {
    launch(x.device(), dim3(blocks_for(table.size(1), SortedTable::kRows), blocks_for(out, kColumns)),
           Bf16Product<kColumns>{x.data<Bf16Pair>(), weight.data<Bf16Pair>(), SortedTable(table, rows),
                                 result.data<float>(), narrow(weight.size(1)), out});
    return result;
  };
  if (out <= 16) return in_tiles_of.operator()<16>();
  if (out <= 32) return in_tiles_of.operator()<32>();
  return out <= 64 ? in_tiles_of.operator()<64>() : in_tiles_of.operator()<128>();
}

Tensor fused_bf16_weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table) {
  const std::int64_t in = 2 * x.size(1);
  const std::int64_t out = 2 * gradient.size(1);
  const auto in_tiles_of = [&]<int kWidth>() {
    return sum_over_links<kWidth>(table, in, out, [&](const SlicedTable& map) {
      return Bf16WeightGradient<kWidth>{x.data<Bf16Pair>(), gradient.data<Bf16Pair>(), map};
    });
  };
  return std::max(in, out) <= 32 ? in_tiles_of.operator()<32>() : in_tiles_of.operator()<64>();
}

}  // namespace lode::cuda
