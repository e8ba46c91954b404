#pragma once

// Copies between the GPUs of several processes, by NCCL. There is no sum among them: NCCL chooses the order
// of its own from the wiring, and the bits would follow.

#include <lode/engine/tensor.h>

#include <memory>
#include <string>

namespace lode {

/// Every process must make the same calls in the same order, with contiguous float32 tensors of the same
/// sizes on its own GPU. The copies are queued like any other work, and the host does not wait for them.
class GpuLinks {
 public:
  virtual ~GpuLinks() = default;

  /// Fills `all` with the `own` of each process in turn.
  virtual void all_gather(const Tensor& own, const Tensor& all) = 0;
  /// Both have an equal part for each process. Part j of process i arrives as part i at process j.
  virtual void all_to_all(const Tensor& outgoing, const Tensor& incoming) = 0;
};

/// False in a build without NCCL, in which the two functions below fail.
bool has_gpu_links();

/// One process makes this, and hands it to all others.
std::string new_gpu_invitation();

/// Waits until all `size` processes have called it, each with a GPU of its own.
std::unique_ptr<GpuLinks> join_gpus(const std::string& invitation, int rank, int size, Device device);

}  // namespace lode
