#include "cuda/gpu.h"

#include "engine/check.h"

namespace lode::cuda {
namespace {

std::string version_text(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

std::string_view remedy_for(cudaError_t status) {
  switch (status) {
    case cudaErrorMemoryAllocation:
      return ". Close other programs that use this GPU, or try a smaller batch";
    case cudaErrorNoKernelImageForDevice:
    case cudaErrorInvalidDeviceFunction:
    case cudaErrorUnsupportedPtxVersion:
      return ". Lode was built for other GPUs: build it on this machine, or set CMAKE_CUDA_ARCHITECTURES";
    case cudaErrorIllegalAddress:
    case cudaErrorMisalignedAddress:
    case cudaErrorLaunchFailure:
      return ". An earlier kernel may be the cause: CUDA_LAUNCH_BLOCKING=1 names it. Please report this with "
             "the output of `lode selftest`";
    default:
      return "";
  }
}

Device require_present(Device device) {
  int driver = 0;  // Stays 0 where there is none.
  check(cudaDriverGetVersion(&driver), device, "asking for the driver's version");
  require(driver > 0,
          "cannot use {}: the NVIDIA driver (libcuda.so.1) is missing. Install it, or use the cpu",
          device.name());
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  require(status != cudaErrorInsufficientDriver,
          "cannot use {}: the NVIDIA driver supports CUDA {}, but Lode was built with {}. Update the driver, "
          "or build with an older toolkit",
          device.name(), version_text(driver), version_text(CUDART_VERSION));
  require(status != cudaErrorNoDevice,
          "cannot use {}: the NVIDIA driver finds no GPU. Check nvidia-smi and CUDA_VISIBLE_DEVICES",
          device.name());
  check(status, device, "counting the GPUs");
  require(device.index >= 0 && device.index < count, "cannot use {}: the last GPU of this machine is cuda:{}",
          device.name(), count - 1);
  return device;
}

}  // namespace

void check(cudaError_t status, Device device, std::string_view action) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // Or the next library call would report it again.
  fail("{}: {} failed: {} ({}){}", device.name(), action, cudaGetErrorString(status),
       cudaGetErrorName(status), remedy_for(status));
}

Gpu::Gpu(Device device) : device_(require_present(device)), stream_(new_stream()) {}

std::string Gpu::description() const {
  cudaDeviceProp properties = {};
  check(cudaGetDeviceProperties(&properties, device_.index), "reading the GPU's properties");
  int driver = 0;
  check(cudaDriverGetVersion(&driver), "asking for the driver's version");
  return fmt::format("{}, sm_{}{}, {} MB, driver for CUDA {}, runtime {}", properties.name, properties.major,
                     properties.minor, properties.totalGlobalMem / 1'000'000, version_text(driver),
                     version_text(CUDART_VERSION));
}

void Gpu::make_current() const {
  check(cudaSetDevice(device_.index), "selecting the GPU");
}

cudaStream_t Gpu::stream() const {
  make_current();
  return stream_.get();
}

Stream Gpu::new_stream() const {
  make_current();
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return {stream, cudaStreamDestroy};
}

Event Gpu::new_event(unsigned flags) const {
  make_current();
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, flags), "creating an event");
  return {event, cudaEventDestroy};
}

void Gpu::synchronize() const {
  check(cudaStreamSynchronize(stream()), "waiting for the GPU");
  const std::scoped_lock lock(mutex_);
  if (!failure_.empty()) fail("{}: {}", device_.name(), failure_);
}

void Gpu::declare_failed(std::string reason) {
  const std::scoped_lock lock(mutex_);
  failure_ = std::move(reason);
}

}  // namespace lode::cuda
