#pragma once

// Integer atomics for kernels. There are none for real numbers, whose sums would depend on timing.

#include <lode/engine/host_device.h>

#include <cstdint>

namespace lode {

/// Stores `desired` if the place holds `expected`. Returns what it held.
// NOLINTNEXTLINE(readability-non-const-parameter): the built-in writes through it.
LODE_HOST_DEVICE inline std::int64_t compare_and_swap(std::int64_t* place, std::int64_t expected,
                                                      std::int64_t desired) {
#ifdef __CUDA_ARCH__
  return static_cast<std::int64_t>(
      atomicCAS(reinterpret_cast<unsigned long long*>(place), expected, desired));
#else
  __atomic_compare_exchange_n(place, &expected, desired, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
  return expected;
#endif
}

// NOLINTNEXTLINE(readability-non-const-parameter): the built-in writes through it.
LODE_HOST_DEVICE inline void set_bits(std::int64_t* place, std::uint64_t bits) {
#ifdef __CUDA_ARCH__
  atomicOr(reinterpret_cast<unsigned long long*>(place), bits);
#else
  __atomic_fetch_or(place, static_cast<std::int64_t>(bits), __ATOMIC_RELAXED);
#endif
}

// NOLINTNEXTLINE(readability-non-const-parameter): the built-in writes through it.
LODE_HOST_DEVICE inline void set_bits(std::uint32_t* place, std::uint32_t bits) {
#ifdef __CUDA_ARCH__
  atomicOr(place, bits);
#else
  __atomic_fetch_or(place, bits, __ATOMIC_RELAXED);
#endif
}

/// Returns what the place held before.
// NOLINTNEXTLINE(readability-non-const-parameter): the built-in writes through it.
LODE_HOST_DEVICE inline std::int32_t fetch_add(std::int32_t* place, std::int32_t amount) {
#ifdef __CUDA_ARCH__
  return atomicAdd(place, amount);
#else
  return __atomic_fetch_add(place, amount, __ATOMIC_RELAXED);
#endif
}

}  // namespace lode
