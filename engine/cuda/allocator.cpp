#include "cuda/allocator.h"

#include <lode/engine/detail/threads.h>

#include "engine/check.h"

namespace lode::cuda {

Allocator::Allocator(const Gpu& gpu)
    : gpu_(gpu),
      stream_(gpu.stream()),
      pool_({.obtain = [this](std::int64_t bytes) { return obtain(bytes); },
             .give_back = [this](std::byte* block) { give_back(block); }}) {}

std::byte* Allocator::allocate(std::int64_t bytes) {
  std::byte* const block = pool_.allocate(bytes);
  if (block == nullptr) {
    constexpr std::int64_t kMegabyte = 1'000'000;
    std::size_t free = 0;
    std::size_t total = 0;
    gpu_.check(cudaMemGetInfo(&free, &total), "measuring the free memory");
    fail(
        "out of memory: cannot allocate {} MB on {}, where tensors hold {} MB and {} of {} MB are free; try "
        "a "
        "smaller batch",
        divide_up(bytes, kMegabyte), gpu_.device().name(), pool_.usage().in_use / kMegabyte, free / kMegabyte,
        total / kMegabyte);
  }
  mark_in_use(block, bytes, stream_);
  return block;
}

void Allocator::release(std::byte* block) noexcept {
  mark_in_use(block, 0, stream_);
  pool_.release(block);
}

std::byte* Allocator::obtain(std::int64_t bytes) const {
  gpu_.make_current();
  void* block = nullptr;
  const cudaError_t status = cudaMalloc(&block, bytes);
  if (status == cudaErrorMemoryAllocation) {
    cudaGetLastError();  // The pool makes room and tries again, so nobody else should see this.
    return nullptr;
  }
  gpu_.check(status, "allocating memory");
  return static_cast<std::byte*>(block);
}

// A failure here is a kernel's, and lasts: the next checked call reports it.
void Allocator::give_back(std::byte* block) const {
  cudaSetDevice(gpu_.device().index);
  cudaStreamSynchronize(stream_);
  cudaFree(block);
}

}  // namespace lode::cuda
