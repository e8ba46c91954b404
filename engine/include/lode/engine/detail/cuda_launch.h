#pragma once

// The one way to start a kernel on a GPU. Only for files named *_kernels.cpp, in a build with CUDA.

#include <cuda_runtime.h>
#include <lode/engine/detail/cuda_stream.h>
#include <lode/engine/detail/divisor.h>
#include <lode/engine/detail/threads.h>
#include <lode/engine/device.h>

#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <typeinfo>

namespace lode::cuda {

/// How many blocks a multiprocessor must hold at once, which bounds the registers. 0 leaves it to the
/// compiler.
template <class Kernel>
inline constexpr int kResidentBlocks = 0;

template <class Kernel>
__global__ void __launch_bounds__(Kernel::kThreads, kResidentBlocks<Kernel>)
    run_kernel(const __grid_constant__ Kernel kernel) {
  kernel();
}

/// Queues a grid of blocks. A kernel is a struct of plain values with `kThreads`, the size of a block, and
/// `__device__ void operator()() const`. If it names a type `Shared`, each block gets one: see `shared`.
template <class Kernel>
void launch(Device device, dim3 blocks, const Kernel& kernel) {
  static_assert(std::is_trivially_copyable_v<Kernel>, "a kernel is copied to the GPU byte by byte");
  cudaLaunchConfig_t config = {};
  config.gridDim = blocks;
  config.blockDim = dim3(Kernel::kThreads);
  if constexpr (requires { typename Kernel::Shared; })
    config.dynamicSmemBytes = sizeof(typename Kernel::Shared);
  config.stream = compute_stream(device);
  check_launch(cudaLaunchKernelEx(&config, run_kernel<Kernel>, kernel), device, typeid(Kernel));
}

// NOLINTNEXTLINE(readability-redundant-declaration): the size is given at each launch.
extern __shared__ __align__(32) unsigned char shared_bytes[];

/// This block's shared memory, which starts uninitialised.
template <class Shared>
__device__ __forceinline__ Shared& shared() {
  static_assert(alignof(Shared) <= 32);
  return *reinterpret_cast<Shared*>(shared_bytes);
}

/// The blocks that cover `count` items.
inline unsigned blocks_for(std::int64_t count, std::int64_t per_block) {
  return static_cast<unsigned>(divide_up(count, per_block));
}

template <class Functor>
struct EachIndex {
  static constexpr int kThreads = 128;
  Functor functor;
  std::int64_t count;

  __device__ void operator()() const {
    const std::int64_t index = std::int64_t{blockIdx.x} * kThreads + threadIdx.x;
    if (index < count) functor(index);
  }
};

/// Neighbouring threads take neighbouring columns, so their accesses to a row merge.
template <class Functor>
struct ByRowAndColumn {
  Functor functor;
  Divisor columns;

  __device__ void operator()(std::int64_t index) const {
    const std::int64_t row = columns.quotient(index);
    functor(row, index - row * columns.value());
  }
};

template <class Functor>
void launch_each(Device device, std::int64_t count, const Functor& functor) {
  using Kernel = EachIndex<Functor>;
  if (count > 0) launch(device, blocks_for(count, Kernel::kThreads), Kernel{functor, count});
}

template <class Functor>
void launch_each(Device device, std::int64_t rows, std::int64_t columns, const Functor& functor) {
  launch_each(device, rows * columns, ByRowAndColumn<Functor>{functor, Divisor(columns)});
}

}  // namespace lode::cuda
