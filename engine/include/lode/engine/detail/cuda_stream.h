#pragma once

#include <cuda_runtime_api.h>
#include <lode/engine/device.h>

#include <string>
#include <typeinfo>

namespace lode::cuda {

/// Makes the GPU current on this thread, and returns the stream on which all its computing is queued.
cudaStream_t compute_stream(Device device);

/// From now on every wait for the GPU fails with this reason, since its results cannot be trusted. Any thread
/// may call it.
void declare_failed(Device device, std::string reason);

/// Fails, naming the kernel, unless the status is a success.
void check_launch(cudaError_t status, Device device, const std::type_info& kernel);

}  // namespace lode::cuda
