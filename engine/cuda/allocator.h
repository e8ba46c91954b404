#pragma once

#include <cstddef>
#include <cstdint>

#include "cuda/gpu.h"
#include "runtime/memory_pool.h"

namespace lode::cuda {

/// A GPU's memory for tensors. A block may be released while queued kernels still use it, and lent again at
/// once: its next user is queued behind them on the same stream.
class Allocator {
 public:
  explicit Allocator(const Gpu& gpu);

  /// Aligned to 256 bytes.
  std::byte* allocate(std::int64_t bytes);
  void release(std::byte* block) noexcept;

 private:
  std::byte* obtain(std::int64_t bytes) const;
  void give_back(std::byte* block) const;

  const Gpu& gpu_;
  cudaStream_t stream_;
  MemoryPool pool_;
};

#ifdef LODE_CUDA_EMULATOR
/// Tells the emulator that, from this point of the stream, only the first `bytes` of a pooled block belong to
/// a tensor, and that they hold nothing yet.
void mark_in_use(std::byte* block, std::int64_t bytes, cudaStream_t stream);
#else
inline void mark_in_use(std::byte* /*block*/, std::int64_t /*bytes*/, cudaStream_t /*stream*/) {}
#endif

}  // namespace lode::cuda
