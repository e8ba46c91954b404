#pragma once

// What the 32 threads of a warp, its lanes, work out together. All of them must make the same call.

#include <cuda_runtime.h>

#include <cstdint>

namespace lode::cuda::warp {

inline constexpr int kLanes = 32;
inline constexpr unsigned kAll = 0xffffffffU;

/// This thread's place in its warp, and the warp's in its block.
__device__ __forceinline__ int lane() {
  return static_cast<int>(threadIdx.x % kLanes);
}
__device__ __forceinline__ int number() {
  return static_cast<int>(threadIdx.x / kLanes);
}

/// One bit for each lane.
__device__ __forceinline__ unsigned vote(bool is_for) {
  return __ballot_sync(kAll, is_for ? 1 : 0);
}

/// The place of the lowest bit that is set, as of the first lane in a vote.
__device__ __forceinline__ int lowest_bit(unsigned bits) {
  return __popc(~bits & (bits - 1));
}

// In both of these, groups of 1, 2, 4, ... lanes meet the group next to them, and merge with it.

__device__ __forceinline__ std::uint64_t maximum(std::uint64_t value) {
#pragma unroll
  for (int group = 1; group < kLanes; group *= 2) {
    const std::uint64_t high = __shfl_xor_sync(kAll, static_cast<unsigned>(value >> 32U), group);
    const std::uint64_t other = high << 32U | __shfl_xor_sync(kAll, static_cast<unsigned>(value), group);
    value = other > value ? other : value;
  }
  return value;
}

/// The sum over the lanes below this one.
__device__ __forceinline__ unsigned sum_before(unsigned value) {
  unsigned before = 0;
#pragma unroll
  for (int group = 1; group < kLanes; group *= 2) {
    const unsigned other = __shfl_xor_sync(kAll, value, group);
    before += (lane() & group) != 0 ? other : 0;
    value += other;
  }
  return before;
}

}  // namespace lode::cuda::warp
