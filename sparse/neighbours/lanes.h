#pragma once

// Kernels that work on a few channels at a time. Such a kernel has
//
//     template <int kLanes> LODE_HOST_DEVICE void run(std::int64_t item, std::int64_t first_channel) const;
//
// Its inner loops have a fixed length and write only to local arrays, so a compiler vectorises them. On a GPU
// each channel has its own thread. No channel depends on another, so the bits do not depend on kLanes.

#include <lode/engine/parallel_for.h>

#include <cstdint>
#include <cstring>

#include "neighbours/groups.h"

namespace lode {

template <class Kernel, int kLanes>
struct InLanes {
  Kernel kernel;
  std::int64_t first_channel, blocks;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t item = index / blocks;
    kernel.template run<kLanes>(item, first_channel + (index - item * blocks) * kLanes);
  }
};

/// `grain` is about how many items are worth waking a CPU thread for.
template <int kLanes = 16, class Kernel>
void parallel_for_lanes(Device device, std::int64_t items, std::int64_t channels, const Kernel& kernel,
                        std::int64_t grain) {
  const std::int64_t blocks = device.kind == Device::Kind::cuda ? 0 : channels / kLanes;
  const std::int64_t rest = channels - blocks * kLanes;
  if (blocks > 0)
    parallel_for(device, items * blocks, InLanes<Kernel, kLanes>{kernel, 0, blocks}, grain * blocks);
  if (rest > 0)
    parallel_for(device, items * rest, InLanes<Kernel, 1>{kernel, blocks * kLanes, rest}, grain * rest);
}

/// A sum over many rows is taken in chunks of this many, which fixes its order.
inline constexpr std::int64_t kChunkRows = 128;

LODE_HOST_DEVICE inline std::int64_t chunk_end(std::int64_t chunk, std::int64_t rows) {
  return (chunk + 1) * kChunkRows < rows ? (chunk + 1) * kChunkRows : rows;
}

template <int kLanes, class T>
LODE_HOST_DEVICE void copy_lanes(const T* from, T* to) {
#ifdef __CUDA_ARCH__
  // nvcc assumes no alignment in memcpy, and would move single bytes.
  for (int lane = 0; lane < kLanes; ++lane) to[lane] = from[lane];
#else
  // A loop would have to allow for an overlap, which keeps it out of vector registers.
  memcpy(to, from, kLanes * sizeof(T));
#endif
}

/// Adds up, for each point and in a fixed order, what `source.read<kLanes>(pair, channel, lanes)` gives for
/// its pairs. Each sum has one owner, so there are no atomics.
template <class T, class Source>
struct SumByPoint {
  Source source;
  const std::int32_t* order;
  const Span* spans;
  std::int64_t channels;
  T* sums;

  template <int kLanes>
  LODE_HOST_DEVICE void run(std::int64_t point, std::int64_t channel) const {
    T total[kLanes] = {};
    for (std::int32_t next = spans[point].begin; next < spans[point].end; ++next) {
      T part[kLanes];
      source.template read<kLanes>(order[next], channel, part);
      for (int lane = 0; lane < kLanes; ++lane) total[lane] += part[lane];
    }
    copy_lanes<kLanes>(total, sums + point * channels + channel);
  }
};

/// [points, channels].
template <class T, int kLanes = 16, class Source>
Tensor sum_by_point(const Source& source, const Neighbours& neighbours, std::int64_t channels) {
  const Groups& groups = neighbours.by_point();
  Tensor sums = Tensor::empty({neighbours.point_count, channels}, dtype_of<T>(), groups.order.device());
  parallel_for_lanes<kLanes>(sums.device(), neighbours.point_count, channels,
                             SumByPoint<T, Source>{source, groups.order.data<std::int32_t>(),
                                                   Span::in(groups.spans), channels, sums.data<T>()},
                             128);
  return sums;
}

}  // namespace lode
