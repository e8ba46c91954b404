#pragma once

#include <cuda_runtime_api.h>
#include <lode/engine/device.h>

#include <memory>
#include <mutex>
#include <string>
#include <string_view>

namespace lode::cuda {

using Stream = std::unique_ptr<CUstream_st, cudaError_t (*)(cudaStream_t)>;
using Event = std::unique_ptr<CUevent_st, cudaError_t (*)(cudaEvent_t)>;

/// Fails, naming the device and what was being done, unless the status is a success.
void check(cudaError_t status, Device device, std::string_view action);

/// One GPU, and the stream that orders all computing on it.
class Gpu {
 public:
  /// Fails, saying what is missing, if there is no driver or no such GPU.
  explicit Gpu(Device device);

  Device device() const { return device_; }
  /// Its model, memory and driver.
  std::string description() const;

  /// The runtime keeps a current GPU for each thread. This and all below make it this one.
  void make_current() const;
  cudaStream_t stream() const;
  Stream new_stream() const;
  Event new_event(unsigned flags) const;
  void synchronize() const;
  /// Makes every later `synchronize` fail.
  void declare_failed(std::string reason);

  void check(cudaError_t status, std::string_view action) const { cuda::check(status, device_, action); }

 private:
  Device device_;
  Stream stream_;
  mutable std::mutex mutex_;
  std::string failure_;
};

}  // namespace lode::cuda
