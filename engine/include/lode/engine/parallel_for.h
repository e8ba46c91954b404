#pragma once

// Runs an irregular kernel, written once, on any device. A kernel is a struct of plain values and pointers
// from Tensor::data, with `LODE_HOST_DEVICE void operator()(std::int64_t index) const`. It belongs in a file
// named *_kernels.cpp, which nvcc compiles when CUDA is on. In a project of your own, pass such files to the
// CMake function lode_add_kernels. The headers in detail/ serve this one, and may change in any release.

#include <lode/engine/detail/threads.h>
#include <lode/engine/device.h>
#include <lode/engine/host_device.h>

#include <algorithm>
#include <cstdint>

#ifdef LODE_CUDA_KERNELS
#include <lode/engine/detail/cuda_launch.h>
#endif

namespace lode {
namespace detail {

/// Fails, since a kernel in a file that nvcc did not compile cannot run on a GPU.
[[noreturn]] void fail_without_gpu_code(Device device);

template <class... Arguments>
void run_on_gpu(Device device, [[maybe_unused]] const Arguments&... arguments) {
#ifdef LODE_CUDA_KERNELS
  cuda::launch_each(device, arguments...);
#else
  fail_without_gpu_code(device);
#endif
}

}  // namespace detail

/// Calls kernel(i) for each i in [0, count), in any order. `grain` is about how many calls are worth waking a
/// CPU thread for: lower it for a kernel that loops.
template <class Kernel>
void parallel_for(Device device, std::int64_t count, const Kernel& kernel, std::int64_t grain = 4096) {
  if (device.kind == Device::Kind::cuda) return detail::run_on_gpu(device, count, kernel);
  parallel_ranges(count, std::max(grain, count / 256), [&kernel](std::int64_t begin, std::int64_t end) {
    const Kernel local = kernel;  // Its fields stay in registers, since no store can alias a local.
    for (std::int64_t index = begin; index < end; ++index) local(index);
  });
}

/// Calls kernel(row, column) for each cell of a matrix, in any order.
template <class Kernel>
void parallel_for_2d(Device device, std::int64_t rows, std::int64_t columns, const Kernel& kernel) {
  if (device.kind == Device::Kind::cuda) return detail::run_on_gpu(device, rows, columns, kernel);
  if (columns == 0) return;
  parallel_ranges(rows, divide_up(16384, columns), [&kernel, columns](std::int64_t begin, std::int64_t end) {
    const Kernel local = kernel;
    for (std::int64_t row = begin; row < end; ++row) {
      for (std::int64_t column = 0; column < columns; ++column) local(row, column);
    }
  });
}

}  // namespace lode
