#include "cuda/backend.h"

#include <cxxabi.h>
#include <lode/engine/views.h>

#include <cstdlib>
#include <map>
#include <memory>
#include <mutex>
#include <typeinfo>

#include "cuda/allocator.h"
#include "cuda/blas.h"
#include "cuda/dnn.h"
#include "cuda/gpu.h"
#include "cuda/kernels.h"
#include "cuda/sparse_products.h"
#include "cuda/uploader.h"
#include "engine/check.h"
#include "engine/cuda_stream.h"
#include "ops/rows.h"
#include "ops/taps.h"

namespace lode::cuda {
namespace {

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(Device device)
      : gpu_(device), allocator_(gpu_), uploader_(gpu_), blas_(gpu_), dnn_(gpu_), sparse_(gpu_, blas_) {}

  const Gpu& gpu() const { return gpu_; }
  std::string description() const override {
    return fmt::format("{}, cuBLAS {}, cuDNN {}", gpu_.description(), blas_.version(), dnn_.version());
  }

  std::byte* allocate(std::int64_t bytes) override { return allocator_.allocate(bytes); }
  void release(std::byte* block) noexcept override { allocator_.release(block); }
  void upload(const std::byte* host, std::byte* block, std::int64_t bytes) override {
    uploader_.upload(host, block, bytes);
  }
  void download(const std::byte* block, std::byte* host, std::int64_t bytes) override {
    gpu_.check(cudaMemcpyAsync(host, block, bytes, cudaMemcpyDeviceToHost, gpu_.stream()),
               "copying from the GPU");
    gpu_.synchronize();
  }
  void synchronize() override { gpu_.synchronize(); }
  double seconds_for(const std::function<void()>& work) override {
    const Event start = gpu_.new_event(cudaEventDefault);
    const Event stop = gpu_.new_event(cudaEventDefault);
    const auto check = [&](cudaError_t status) { gpu_.check(status, "timing"); };
    check(cudaEventRecord(start.get(), gpu_.stream()));
    work();
    check(cudaEventRecord(stop.get(), gpu_.stream()));
    check(cudaEventSynchronize(stop.get()));
    float milliseconds = 0;
    check(cudaEventElapsedTime(&milliseconds, start.get(), stop.get()));
    return milliseconds / 1000.0;
  }

  Tensor matmul(const Tensor& x, const Tensor& weight, WeightUse use) override {
    return blas_.product({x}, {weight, use != WeightUse::plain});
  }
  Tensor matmul_weight_gradient(const Tensor& x, const Tensor& gradient) override {
    return blas_.product({x, true}, {gradient});
  }

  // What cuDNN declines is computed as a sparse convolution in which every cell is active.
  Tensor conv2d(const Tensor& x, const Tensor& weight, const ConvGeometry& geometry) override {
    if (Tensor result = dnn_.forward(x, weight, geometry); result.defined()) return result;
    const Tensor table = convolution_table(geometry, gpu_.device());
    return reshape(sparse_.product(as_rows(x.detach()), by_tap(weight), table, WeightUse::plain),
                   {geometry.batch, geometry.out_height, geometry.out_width, weight.size(3)});
  }
  Tensor conv2d_input_gradient(const Tensor& gradient, const Tensor& weight,
                               const ConvGeometry& geometry) override {
    if (Tensor result = dnn_.input_gradient(gradient, weight, geometry); result.defined()) return result;
    const Tensor table = transposed_convolution_table(geometry, gpu_.device());
    return reshape(sparse_.product(as_rows(gradient.detach()), by_tap(weight), table, WeightUse::transposed),
                   {geometry.batch, geometry.in_height, geometry.in_width, weight.size(2)});
  }
  Tensor conv2d_weight_gradient(const Tensor& x, const Tensor& gradient,
                                const ConvGeometry& geometry) override {
    if (Tensor result = dnn_.weight_gradient(x, gradient, geometry); result.defined()) return result;
    const Tensor table = convolution_table(geometry, gpu_.device());
    return reshape(sparse_.weight_gradient(as_rows(x.detach()), as_rows(gradient.detach()), table),
                   {geometry.kernel_height, geometry.kernel_width, x.size(3), gradient.size(3)});
  }
  Tensor gathered_matmul(const Tensor& x, const Tensor& weight, const Tensor& table, WeightUse use) override {
    return sparse_.product(x, weight, table, use);
  }
  Tensor gathered_weight_gradient(const Tensor& x, const Tensor& gradient, const Tensor& table) override {
    return sparse_.weight_gradient(x, gradient, table);
  }

  Moments moments(const Tensor& x) override { return cuda::moments(x); }
  Tensor normalize(const Tensor& x, const Normalization& norm) override { return cuda::normalize(x, norm); }
  NormGradients norm_parameter_gradients(const Tensor& x, const Tensor& gradient,
                                         const Normalization& norm) override {
    return cuda::norm_parameter_gradients(x, gradient, norm);
  }
  Tensor norm_input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                             const NormGradients& sums, double share) override {
    return cuda::norm_input_gradient(x, gradient, norm, sums, share);
  }

  SortedKeys sort(const Tensor& keys, int bits) override { return cuda::sort(keys, bits); }
  Tensor running_sum(const Tensor& values) override { return cuda::running_sum(values); }

 private:
  Gpu gpu_;
  Allocator allocator_;
  Uploader uploader_;
  Blas blas_;
  Dnn dnn_;
  SparseProducts sparse_;
};

// Never destroyed, since a static tensor may outlive the CUDA runtime.
CudaBackend& opened(Device device) {
  static auto* const mutex = new std::mutex;
  static auto* const backends = new std::map<int, std::unique_ptr<CudaBackend>>;
  const std::scoped_lock lock(*mutex);
  std::unique_ptr<CudaBackend>& slot = (*backends)[device.index];
  if (slot == nullptr) slot = std::make_unique<CudaBackend>(device);
  return *slot;
}

}  // namespace

Backend& backend(Device device) {
  return opened(device);
}

cudaStream_t compute_stream(Device device) {
  return opened(device).gpu().stream();
}

void check_launch(cudaError_t status, Device device, const std::type_info& kernel) {
  if (status == cudaSuccess) return;
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(kernel.name(), nullptr, nullptr, nullptr), std::free);
  check(status, device, fmt::format("the kernel {}", name != nullptr ? name.get() : kernel.name()));
}

}  // namespace lode::cuda
