#include "cuda/backend.h"

#include <cxxabi.h>
#include <lode/engine/detail/cuda_stream.h>
#include <lode/engine/views.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <memory>
#include <mutex>
#include <typeinfo>

#include "cuda/allocator.h"
#include "cuda/batch_norm.h"
#include "cuda/blas.h"
#include "cuda/dnn.h"
#include "cuda/gpu.h"
#include "cuda/kernels.h"
#include "cuda/sparse_products.h"
#include "cuda/top_k.h"
#include "cuda/uploader.h"
#include "engine/arguments.h"
#include "engine/check.h"
#include "ops/rows.h"
#include "ops/taps.h"

namespace lode::cuda {
namespace {

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(Device device)
      : gpu_(device),
        allocator_(gpu_),
        uploader_(gpu_),
        factors_(gpu_),
        blas_(gpu_),
        dnn_(gpu_, factors_),
        sparse_(factors_, blas_),
        norm_(factors_) {}

  Gpu& gpu() { return gpu_; }
  std::string description() const override {
    return fmt::format("{}, cuBLAS {}, cuDNN {}", gpu_.description(), blas_.version(), dnn_.version());
  }

  bool is_asynchronous() const override { return true; }
  bool has_tensor_cores() const override { return factors_.has_tensor_cores(); }
  GpuUsage usage() const override {
    GpuUsage counts = dnn_.usage();
    counts.rounded = factors_.rounded_products();
    return counts;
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

  void copy(const Tensor& source, const Tensor& target) override {
    factors_.forget(target);
    if (!map_in_quads(Formula::first, {source, 0, 0}, target)) Backend::copy(source, target);
  }
  void copy_each(std::span<const Tensor> sources, std::span<const Tensor> targets) override {
    if (sources.size() <= 2 || !std::ranges::all_of(sources, &Tensor::is_contiguous) ||
        !std::ranges::all_of(targets, &Tensor::is_contiguous))
      return Backend::copy_each(sources, targets);
    for (const Tensor& target : targets) factors_.forget(target);
    copy_contiguous(sources, targets);
  }
  void finish(const Tensor& product, const Epilogue& epilogue) override {
    if (!finish_in_quads(factors_, product, epilogue)) Backend::finish(product, epilogue);
  }
  void map(Formula formula, const MapOperands& operands, const Tensor& result) override {
    if (!map_in_quads(formula, operands, result)) Backend::map(formula, operands, result);
  }

  void hold_weights(bool are_fixed) override { factors_.hold_weights(are_fixed); }
  Tensor matmul(const Tensor& x, const Tensor& weight, WeightUse use) override {
    const Precision precision = factors_.precision_for(x.dtype(), weight.size(0), weight.size(1));
    return blas_.product({factors_.features(x, precision)},
                         {factors_.weight(weight, precision), use != WeightUse::plain}, precision);
  }
  Tensor matmul_weight_gradient(const Tensor& x, const Tensor& gradient) override {
    const Precision precision = factors_.precision_for(x.dtype(), x.size(1), gradient.size(1));
    return blas_.product({factors_.features(x, precision), true}, {factors_.features(gradient, precision)},
                         precision);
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

  Moments moments(const Tensor& x) override { return BatchNormKernels::moments(x); }
  Tensor normalize(const Tensor& x, const Normalization& norm) override {
    return BatchNormKernels::normalize(x, norm);
  }
  NormGradients norm_parameter_gradients(const Tensor& x, const Tensor& gradient,
                                         const Normalization& norm) override {
    return BatchNormKernels::parameter_gradients(x, gradient, norm);
  }
  Tensor norm_input_gradient(const Tensor& x, const Tensor& gradient, const Normalization& norm,
                             const NormGradients& sums, double share) override {
    return BatchNormKernels::input_gradient(x, gradient, norm, sums, share);
  }
  FusedNorm* fused_norm() override { return &norm_; }

  SortedKeys sort(const Tensor& keys, int bits) override {
    require_countable("sort", keys.count());
    // Every sort starts from the same list of places, so the longest so far is kept.
    const std::scoped_lock lock(places_mutex_);
    if (!places_.defined() || places_.count() < keys.count()) places_ = count_up(keys.count(), gpu_.device());
    return cuda::sort(keys, bits, places_);
  }
  Tensor largest_columns(const Tensor& x, std::int64_t k) override {
    const bool selects = x.dtype() == DType::float32 && k <= kMostSelected;
    return selects ? select_largest_columns(x, k) : Backend::largest_columns(x, k);
  }
  Tensor running_sum(const Tensor& values) override { return cuda::running_sum(values); }

 private:
  Gpu gpu_;
  Allocator allocator_;
  Uploader uploader_;
  Factors factors_;
  Blas blas_;
  Dnn dnn_;
  SparseProducts sparse_;
  BatchNormKernels norm_;
  std::mutex places_mutex_;
  Tensor places_;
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

void declare_failed(Device device, std::string reason) {
  opened(device).gpu().declare_failed(std::move(reason));
}

void check_launch(cudaError_t status, Device device, const std::type_info& kernel) {
  if (status == cudaSuccess) return;
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(kernel.name(), nullptr, nullptr, nullptr), std::free);
  check(status, device, fmt::format("the kernel {}", name != nullptr ? name.get() : kernel.name()));
}

}  // namespace lode::cuda
