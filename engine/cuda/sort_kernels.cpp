// Sorting and running sums, by CUB. Each of its calls is made twice: first without scratch memory, to learn
// how much it needs.

#include <lode/engine/detail/cuda_launch.h>

#include <algorithm>
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_scan.cuh>

#include "cuda/kernels.h"
#include "engine/arguments.h"

namespace lode::cuda {
namespace {

struct CountUp {
  std::int32_t* places;

  __device__ void operator()(std::int64_t index) const { places[index] = static_cast<std::int32_t>(index); }
};

template <class Call>
void with_scratch(Device device, std::string_view action, const Call& call) {
  cudaStream_t stream = compute_stream(device);
  std::size_t bytes = 0;
  check(call(nullptr, bytes, stream), device, action);
  const Tensor scratch =
      Tensor::empty({divide_up(static_cast<std::int64_t>(bytes), 4)}, DType::int32, device);
  check(call(scratch.data<std::int32_t>(), bytes, stream), device, action);
}

}  // namespace

Tensor count_up(std::int64_t count, Device device) {
  Tensor places = Tensor::empty({count}, DType::int32, device);
  launch_each(device, count, CountUp{places.data<std::int32_t>()});
  return places;
}

SortedKeys sort(const Tensor& keys, int bits, const Tensor& places) {
  const Device device = keys.device();
  const auto count = static_cast<int>(keys.count());
  SortedKeys sorted = {Tensor::empty({count}, DType::int64, device),
                       Tensor::empty({count}, DType::int32, device)};
  if (count == 0) return sorted;
  with_scratch(device, "sorting", [&](void* scratch, std::size_t& bytes, cudaStream_t stream) {
    return cub::DeviceRadixSort::SortPairs(
        scratch, bytes, keys.data<const std::int64_t>(), sorted.keys.data<std::int64_t>(),
        places.data<const std::int32_t>(), sorted.order.data<std::int32_t>(), count, 0, std::max(bits, 1),
        stream);
  });
  return sorted;
}

Tensor running_sum(const Tensor& values) {
  require_countable("running_sum", values.count());
  const auto count = static_cast<int>(values.count());
  Tensor sums = Tensor::empty(values.shape(), DType::int32, values.device());
  if (count == 0) return sums;
  with_scratch(values.device(), "a running sum", [&](void* scratch, std::size_t& bytes, cudaStream_t stream) {
    return cub::DeviceScan::InclusiveSum(scratch, bytes, values.data<const std::int32_t>(),
                                         sums.data<std::int32_t>(), count, stream);
  });
  return sums;
}

}  // namespace lode::cuda
