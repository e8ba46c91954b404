#pragma once

// Runs one kind of kernel on many tensors. On a GPU that is a single launch, where a launch for each would
// take the host longer than the GPU takes for the work.

#include <lode/engine/parallel_for.h>
#include <lode/engine/tensor.h>

#include <span>
#include <vector>

namespace lode {

/// The arguments of one `parallel_for`.
template <class Kernel>
struct Job {
  Kernel kernel;
  std::int64_t count;
};

#ifdef LODE_CUDA_KERNELS
namespace cuda {

/// Each job gets a run of blocks, and a block looks up whose it is.
template <class Kernel>
struct EachJob {
  static constexpr int kThreads = 256;
  static constexpr int kTurns = 8;
  struct Entry {
    Job<Kernel> job;
    std::int64_t first_block;
  };

  const Entry* entries;
  int count;

  __device__ void operator()() const {
    int low = 0;
    for (int high = count; high - low > 1;) {
      const int middle = (low + high) / 2;
      (entries[middle].first_block <= blockIdx.x ? low : high) = middle;
    }
    const Entry own = entries[low];
    std::int64_t index = (blockIdx.x - own.first_block) * kThreads * kTurns + threadIdx.x;
    for (int turn = 0; turn < kTurns && index < own.job.count; ++turn, index += kThreads)
      own.job.kernel(index);
  }
};

template <class Kernel>
void launch_jobs(Device device, const std::vector<Job<Kernel>>& jobs) {
  using Jobs = EachJob<Kernel>;
  std::vector<typename Jobs::Entry> entries;
  std::int64_t blocks = 0;
  for (const Job<Kernel>& job : jobs) {
    if (job.count == 0) continue;
    entries.push_back({job, blocks});
    blocks += divide_up(job.count, Jobs::kThreads * Jobs::kTurns);
  }
  if (entries.empty()) return;
  const std::span<const std::byte> bytes = std::as_bytes(std::span(entries));
  const Tensor table = Tensor::from_bytes(bytes, {std::ssize(bytes) / 8}, DType::int64, device);
  launch(device, static_cast<unsigned>(blocks),
         Jobs{reinterpret_cast<const typename Jobs::Entry*>(table.data<std::int64_t>()),
              static_cast<int>(entries.size())});
}

}  // namespace cuda
#endif

/// The jobs run in any order.
template <class Kernel>
void parallel_for_many(Device device, const std::vector<Job<Kernel>>& jobs, std::int64_t grain = 4096) {
#ifdef LODE_CUDA_KERNELS
  if (device.kind == Device::Kind::cuda) return cuda::launch_jobs(device, jobs);
#endif
  for (const Job<Kernel>& job : jobs) parallel_for(device, job.count, job.kernel, grain);
}

}  // namespace lode
