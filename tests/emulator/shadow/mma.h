#pragma once

// Shadows NVIDIA's warp matrix functions, for [16, 8] times [8, 16] in TF32 and [16, 16] times [16, 16] in
// bf16. A fragment's elements are spread over the lanes in an order that NVIDIA leaves unspecified, so here
// it is a scrambled one.

#include <cuda_runtime.h>

#include <cstdint>
#include <type_traits>

// NOLINTBEGIN(readability-identifier-naming): CUDA's names.
struct __nv_bfloat16;

namespace nvcuda::wmma {

struct matrix_a;
struct matrix_b;
struct accumulator;
struct row_major;
struct col_major;
namespace precision {
struct tf32;
}
enum layout_t { mem_row_major, mem_col_major };

template <class Use, int kM, int kN, int kK, class Type, class Layout = void>
struct fragment {
  static constexpr bool kIsSum = std::is_same_v<Use, accumulator>;
  using Factor = std::conditional_t<kK == 8, precision::tf32, __nv_bfloat16>;
  static_assert(kM == 16 && kN == 16 && (kK == 8 || kK == 16) && std::is_void_v<Layout> == kIsSum &&
                std::is_same_v<Type, std::conditional_t<kIsSum, float, Factor>>);
  static constexpr int num_elements = kIsSum ? 8 : kK / 2;
  static constexpr int kColumns = std::is_same_v<Use, matrix_a> ? kK : kN;

  /// Where a lane's element lies in the matrix, counted by rows.
  [[gnu::no_sanitize("thread", "alignment")]] static int place(int lane, int element) {
    return (lane * num_elements + element) * 37 % (32 * num_elements);
  }

  float x[num_elements];
};

namespace emulated {

using lode::emulator::kLanes;
template <int kK>
using Sum = fragment<accumulator, 16, 16, kK, float>;

inline int lane() {
  return static_cast<int>(threadIdx.x) % kLanes;
}

/// The rule for the pitch is the instruction set's, which is stricter than the programming guide's.
inline void require_valid(const void* matrix, unsigned pitch, unsigned lane_elements) {
  if (reinterpret_cast<std::uintptr_t>(matrix) % 32 != 0 || pitch % lane_elements != 0)
    lode::emulator::trap("a warp matrix whose start or lines are misaligned");
  struct Offer {
    const void* matrix;
    unsigned pitch;
  } own = {matrix, pitch};
  lode::emulator::meet_warp(0xffffffffU, &own, [](void* const* offers) {
    const Offer& first = *static_cast<Offer*>(offers[0]);
    for (int other = 1; other < kLanes; ++other) {
      const Offer& offer = *static_cast<Offer*>(offers[other]);
      if (offer.matrix != first.matrix || offer.pitch != first.pitch)
        lode::emulator::trap("lanes name different warp matrices");
    }
  });
}

/// Fills a lane's elements with read(index), where the index counts elements from the matrix's start.
template <class Layout, class Fragment, class Read>
void load(Fragment& part, const void* matrix, unsigned pitch, const Read& read) {
  require_valid(matrix, pitch, part.num_elements);
  for (int i = 0; i < part.num_elements; ++i) {
    const int row = part.place(lane(), i) / part.kColumns;
    const int column = part.place(lane(), i) % part.kColumns;
    part.x[i] = read(std::is_same_v<Layout, row_major> ? row * pitch + column : column * pitch + row);
  }
}

template <int kK, class A, class B>
struct Product {
  Sum<kK>* result;
  const A* a;
  const B* b;
  const Sum<kK>* addend;

  [[gnu::no_sanitize("thread", "alignment")]] static void combine(void* const* offers) {
    constexpr int kFactors = 16 * kK;
    float left[kFactors];
    float right[kFactors];
    float sums[256];
    for (int other = 0; other < kLanes; ++other) {
      const Product& offer = *static_cast<Product*>(offers[other]);
      for (int i = 0; i < A::num_elements; ++i) {
        const int place = A::place(other, i);
        left[place] = offer.a->x[i];
        right[place] = offer.b->x[i];
        if (((__builtin_bit_cast(unsigned, left[place]) | __builtin_bit_cast(unsigned, right[place])) &
             0x1fffU) != 0 &&
            !__builtin_isunordered(left[place], right[place]))
          lode::emulator::trap("a factor that was not rounded to TF32");
      }
      for (int i = 0; i < 8; ++i) sums[Sum<kK>::place(other, i)] = offer.addend->x[i];
    }
    for (int row = 0; row < 16; ++row) {
      for (int k = 0; k < kK; ++k) {
        for (int column = 0; column < 16; ++column)
          sums[row * 16 + column] += left[row * kK + k] * right[k * 16 + column];
      }
    }
    for (int other = 0; other < kLanes; ++other) {
      for (int i = 0; i < 8; ++i)
        static_cast<Product*>(offers[other])->result->x[i] = sums[Sum<kK>::place(other, i)];
    }
  }
};

}  // namespace emulated

inline float __float_to_tf32(float x) {
  return lode::emulator::round_to_tf32(x);
}

template <int kK>
void fill_fragment(emulated::Sum<kK>& sum, float value) {
  for (float& element : sum.x) element = value;
}

template <class Use, class Layout>
void load_matrix_sync(fragment<Use, 16, 16, 8, precision::tf32, Layout>& part, const float* matrix,
                      unsigned pitch) {
  emulated::load<Layout>(part, matrix, pitch, [&](unsigned index) { return matrix[index]; });
}

template <class Use, class Layout>
void load_matrix_sync(fragment<Use, 16, 16, 16, __nv_bfloat16, Layout>& part, const __nv_bfloat16* matrix,
                      unsigned pitch) {
  emulated::load<Layout>(part, matrix, pitch, [&](unsigned index) {
    return lode::emulator::bf16_value(reinterpret_cast<const std::uint16_t*>(matrix)[index]);
  });
}

template <int kK>
void store_matrix_sync(float* matrix, const emulated::Sum<kK>& sum, unsigned pitch, layout_t layout) {
  emulated::require_valid(matrix, pitch, sum.num_elements);
  for (int i = 0; i < sum.num_elements; ++i) {
    const int row = sum.place(emulated::lane(), i) / 16;
    const int column = sum.place(emulated::lane(), i) % 16;
    matrix[layout == mem_row_major ? row * pitch + column : column * pitch + row] = sum.x[i];
  }
}

template <int kK, class Type, class LayoutA, class LayoutB>
void mma_sync(emulated::Sum<kK>& result, const fragment<matrix_a, 16, 16, kK, Type, LayoutA>& a,
              const fragment<matrix_b, 16, 16, kK, Type, LayoutB>& b, const emulated::Sum<kK>& addend) {
  emulated::Product<kK, std::decay_t<decltype(a)>, std::decay_t<decltype(b)>> own = {&result, &a, &b,
                                                                                     &addend};
  lode::emulator::meet_warp(0xffffffffU, &own, own.combine);
}

}  // namespace nvcuda::wmma
// NOLINTEND(readability-identifier-naming)
