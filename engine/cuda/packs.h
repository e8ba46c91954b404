#pragma once

// Values that move together. A GPU reaches the speed of its memory only with accesses of 16 bytes.

#include <lode/engine/math.h>

#include <lode/engine/detail/cuda_launch.h>

namespace lode::cuda {

/// Values that move in one instruction, from an address that is a multiple of their size.
template <class T, int kCount>
struct alignas(sizeof(T) * kCount) Pack {
  T values[kCount];

  __device__ __forceinline__ static Pack load(const T* place) {
    return *reinterpret_cast<const Pack*>(place);
  }
  __device__ __forceinline__ void store(T* place) const { *reinterpret_cast<Pack*>(place) = *this; }
};

template <int kCount>
using Floats = Pack<float, kCount>;
using Quad = Floats<4>;

/// Whether four floats can be loaded from there at once. Null passes, as an operand that is absent.
inline bool starts_quad(const void* place) {
  return reinterpret_cast<std::uintptr_t>(place) % sizeof(Quad) == 0;
}

/// A bf16 number is the upper half of a float's bits. Two make a word, with the first in its lower half.
using Bf16Pair = std::int32_t;

/// To the nearest, with ties to even.
__device__ __forceinline__ Bf16Pair to_bf16(float first, float second) {
  const auto half = [](float x) {
    const auto bits = math::detail::same_bits<std::uint32_t>(x);
    return x != x ? 0x7fc0U : (bits + 0x7fffU + (bits >> 16U & 1U)) >> 16U;
  };
  return static_cast<Bf16Pair>(half(first) | half(second) << 16U);
}

__device__ __forceinline__ Pack<Bf16Pair, 2> to_bf16(const Quad& x) {
  return {{to_bf16(x.values[0], x.values[1]), to_bf16(x.values[2], x.values[3])}};
}

__device__ __forceinline__ Floats<2> from_bf16(Bf16Pair pair) {
  const auto bits = static_cast<std::uint32_t>(pair);
  return {{math::detail::same_bits<float>(bits << 16U), math::detail::same_bits<float>(bits & 0xffff0000U)}};
}

}  // namespace lode::cuda
