// Every call to cuDNN. These are its classic convolution calls, which version 9 deprecates but keeps.
//
// The algorithms are named here, never found by timing, so that a run repeats. They are those that cuDNN
// documents as deterministic and able to take channels last.

#include "cuda/dnn.h"

#include <cudnn.h>
#include <lode/engine/detail/threads.h>
#include <lode/engine/log.h>
#include <lode/engine/views.h>

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <mutex>
#include <vector>

#include "cuda/kernels.h"
#include "cuda/shared_library.h"
#include "engine/check.h"
#include "tensor/access.h"

namespace lode::cuda {
namespace {

constexpr std::size_t kMostWorkspace = std::size_t{1} << 30U;

/// Which of a convolution's three tensors is computed from the other two.
enum class Pass : std::uint8_t { forward, input_gradient, weight_gradient };

std::vector<int> algorithms_for(Pass pass) {
  if (pass == Pass::input_gradient) return {CUDNN_CONVOLUTION_BWD_DATA_ALGO_1};
  if (pass == Pass::weight_gradient) return {CUDNN_CONVOLUTION_BWD_FILTER_ALGO_1};
  return {CUDNN_CONVOLUTION_FWD_ALGO_IMPLICIT_PRECOMP_GEMM, CUDNN_CONVOLUTION_FWD_ALGO_IMPLICIT_GEMM};
}

/// A convolution's tensors, or their gradients. cuDNN's channels-last filter is [out, height, width, in].
struct Operands {
  Tensor input, filter, output;

  Tensor& computed_by(Pass pass) {
    if (pass == Pass::forward) return output;
    return pass == Pass::input_gradient ? input : filter;
  }
};

Tensor filter_of(const Tensor& weight) {
  return permute(weight.detach(), {3, 0, 1, 2});
}

// cuDNN rejects empty tensors, and lacks float64 with channels last.
bool is_in_range(const Tensor& x) {
  return x.dtype() == DType::float32 && x.count() > 0;
}

// It counts elements in 32 bits.
bool is_countable(const Tensor& x) {
  return x.count() <= std::numeric_limits<int>::max();
}

/// cuDNN files these under "not supported", but no other shape would fare better.
bool is_broken_installation(cudnnStatus_t status) {
  return status >= CUDNN_STATUS_NOT_SUPPORTED_INCOMPATIBLE_CUDA_DRIVER &&
         status <= CUDNN_STATUS_NOT_SUPPORTED_SUBLIBRARY_UNAVAILABLE;
}

bool is_unsupported(cudnnStatus_t status) {
  return CUDNN_STATUS_CATEGORY(status) == CUDNN_STATUS_NOT_SUPPORTED && !is_broken_installation(status);
}

template <class Object>
using Owned = std::unique_ptr<Object, cudnnStatus_t (*)(Object*)>;

struct Choice {
  int algorithm;
  std::size_t workspace_bytes;
};

struct Plan {
  Owned<cudnnTensorStruct> input, output;
  Owned<cudnnFilterStruct> filter;
  Owned<cudnnConvolutionStruct> convolution;
  std::vector<Choice> choices;  // Best first.
  bool wants_too_much = false;
};

}  // namespace

struct Dnn::Session {
  const Gpu& gpu;
  Factors& factors;
  SharedLibrary library{"cuDNN", fmt::format("libcudnn.so.{}", CUDNN_MAJOR), LODE_CUDNN_FOLDER};
  LODE_IMPORT(create, cudnnCreate);
  LODE_IMPORT(destroy, cudnnDestroy);
  LODE_IMPORT(get_version, cudnnGetVersion);
  LODE_IMPORT(status_text, cudnnGetErrorString);
  LODE_IMPORT(set_stream, cudnnSetStream);
  LODE_IMPORT(create_tensor, cudnnCreateTensorDescriptor);
  LODE_IMPORT(set_tensor, cudnnSetTensor4dDescriptor);
  LODE_IMPORT(destroy_tensor, cudnnDestroyTensorDescriptor);
  LODE_IMPORT(create_filter, cudnnCreateFilterDescriptor);
  LODE_IMPORT(set_filter, cudnnSetFilter4dDescriptor);
  LODE_IMPORT(destroy_filter, cudnnDestroyFilterDescriptor);
  LODE_IMPORT(create_convolution, cudnnCreateConvolutionDescriptor);
  LODE_IMPORT(set_convolution, cudnnSetConvolution2dDescriptor);
  LODE_IMPORT(set_math_type, cudnnSetConvolutionMathType);
  LODE_IMPORT(destroy_convolution, cudnnDestroyConvolutionDescriptor);
  LODE_IMPORT(forward_workspace, cudnnGetConvolutionForwardWorkspaceSize);
  LODE_IMPORT(data_workspace, cudnnGetConvolutionBackwardDataWorkspaceSize);
  LODE_IMPORT(filter_workspace, cudnnGetConvolutionBackwardFilterWorkspaceSize);
  LODE_IMPORT(forward, cudnnConvolutionForward);
  LODE_IMPORT(backward_data, cudnnConvolutionBackwardData);
  LODE_IMPORT(backward_filter, cudnnConvolutionBackwardFilter);
  Owned<cudnnContext> handle{nullptr, destroy};
  std::mutex mutex;
  std::map<std::array<std::int64_t, 11>, Plan> plans;
  GpuUsage usage;

  void check(cudnnStatus_t status, std::string_view action = "describing a convolution") const {
    if (status == CUDNN_STATUS_SUCCESS) return;
    fail(
        "{}: {} failed in cuDNN: {}. {}CUDNN_LOGLEVEL_DBG=1 CUDNN_LOGDEST_DBG=stderr shows why",
        gpu.device().name(), action, status_text(status),
        is_broken_installation(status)
            ? "Its installation is incomplete, or does not suit this driver or GPU: install cuDNN 9 for this "
              "version of CUDA, with all its libraries in LD_LIBRARY_PATH. "
            : "");
  }

  template <class Object>
  Owned<Object> make(cudnnStatus_t (*maker)(Object**), cudnnStatus_t (*deleter)(Object*),
                     std::string_view action = "describing a convolution") const {
    Object* object = nullptr;
    check(maker(&object), action);
    return {object, deleter};
  }

  // Whatever the layout, cuDNN takes sizes in the order count, channels, height, width.
  Plan describe(const Operands& operands, const ConvGeometry& geometry, Precision precision) const {
    Plan plan = {make(create_tensor, destroy_tensor), make(create_tensor, destroy_tensor),
                 make(create_filter, destroy_filter), make(create_convolution, destroy_convolution)};
    const auto size = [](const Tensor& x, int axis) { return static_cast<int>(x.size(axis)); };
    const auto& [x, w, y] = operands;
    const cudnnDataType_t type = precision == Precision::bf16 ? CUDNN_DATA_BFLOAT16 : CUDNN_DATA_FLOAT;
    check(set_tensor(plan.input.get(), CUDNN_TENSOR_NHWC, type, size(x, 0), size(x, 3), size(x, 1),
                     size(x, 2)));
    check(set_tensor(plan.output.get(), CUDNN_TENSOR_NHWC, type, size(y, 0), size(y, 3), size(y, 1),
                     size(y, 2)));
    check(set_filter(plan.filter.get(), type, CUDNN_TENSOR_NHWC, size(w, 0), size(w, 3), size(w, 1),
                     size(w, 2)));
    const auto padding = static_cast<int>(geometry.padding);
    const auto stride = static_cast<int>(geometry.stride);
    check(set_convolution(plan.convolution.get(), padding, padding, stride, stride, 1, 1,
                          CUDNN_CROSS_CORRELATION, CUDNN_DATA_FLOAT));
    // By precision. Unlike cuBLAS's, cuDNN's default allows TF32.
    constexpr std::array kMath = {CUDNN_FMA_MATH, CUDNN_DEFAULT_MATH, CUDNN_TENSOR_OP_MATH};
    check(set_math_type(plan.convolution.get(), kMath.at(static_cast<std::size_t>(precision))));
    return plan;
  }

  cudnnStatus_t measure_workspace(Pass pass, const Plan& plan, Choice& choice) const {
    if (pass == Pass::forward) {
      return forward_workspace(handle.get(), plan.input.get(), plan.filter.get(), plan.convolution.get(),
                               plan.output.get(), static_cast<cudnnConvolutionFwdAlgo_t>(choice.algorithm),
                               &choice.workspace_bytes);
    }
    if (pass == Pass::input_gradient) {
      return data_workspace(handle.get(), plan.filter.get(), plan.output.get(), plan.convolution.get(),
                            plan.input.get(), static_cast<cudnnConvolutionBwdDataAlgo_t>(choice.algorithm),
                            &choice.workspace_bytes);
    }
    return filter_workspace(handle.get(), plan.input.get(), plan.output.get(), plan.convolution.get(),
                            plan.filter.get(), static_cast<cudnnConvolutionBwdFilterAlgo_t>(choice.algorithm),
                            &choice.workspace_bytes);
  }

  Plan& plan_for(Pass pass, const Operands& operands, const ConvGeometry& g, Precision precision) {
    const std::array<std::int64_t, 11> key = {static_cast<int>(pass),
                                              static_cast<int>(precision),
                                              g.batch,
                                              g.in_height,
                                              g.in_width,
                                              g.kernel_height,
                                              g.kernel_width,
                                              g.stride,
                                              g.padding,
                                              operands.input.size(3),
                                              operands.output.size(3)};
    if (const auto known = plans.find(key); known != plans.end()) return known->second;
    Plan plan = describe(operands, g, precision);
    for (const int algorithm : algorithms_for(pass)) {
      Choice choice = {algorithm, 0};
      const cudnnStatus_t status = measure_workspace(pass, plan, choice);
      if (is_unsupported(status)) continue;
      check(status, "planning a convolution");
      if (choice.workspace_bytes <= kMostWorkspace) {
        plan.choices.push_back(choice);
      } else {
        plan.wants_too_much = true;
      }
    }
    return plans.emplace(key, std::move(plan)).first->second;
  }

  cudnnStatus_t execute(Pass pass, const Plan& plan, const Operands& operands) const {
    const auto [algorithm, bytes] = plan.choices.front();
    const Tensor workspace =
        Tensor::empty({divide_up(static_cast<std::int64_t>(bytes), 4)}, DType::int32, gpu.device());
    void* const scratch = workspace.data<std::int32_t>();
    void* const x = detail::TensorAccess::first<std::byte>(operands.input);
    void* const w = detail::TensorAccess::first<std::byte>(operands.filter);
    void* const y = detail::TensorAccess::first<std::byte>(operands.output);
    const float one = 1;
    const float zero = 0;
    if (pass == Pass::forward) {
      return forward(handle.get(), &one, plan.input.get(), x, plan.filter.get(), w, plan.convolution.get(),
                     static_cast<cudnnConvolutionFwdAlgo_t>(algorithm), scratch, bytes, &zero,
                     plan.output.get(), y);
    }
    if (pass == Pass::input_gradient) {
      return backward_data(handle.get(), &one, plan.filter.get(), w, plan.output.get(), y,
                           plan.convolution.get(), static_cast<cudnnConvolutionBwdDataAlgo_t>(algorithm),
                           scratch, bytes, &zero, plan.input.get(), x);
    }
    return backward_filter(handle.get(), &one, plan.input.get(), x, plan.output.get(), y,
                           plan.convolution.get(), static_cast<cudnnConvolutionBwdFilterAlgo_t>(algorithm),
                           scratch, bytes, &zero, plan.filter.get(), w);
  }

  /// The operands as cuDNN takes them. In bf16 it also gives its result in bf16, from sums in float32.
  Operands converted(Pass pass, Operands operands, Precision precision) {
    Tensor& result = operands.computed_by(pass);
    for (Tensor* const operand : {&operands.input, &operands.filter, &operands.output}) {
      if (operand == &result) continue;
      *operand = operand == &operands.filter ? factors.weight(*operand, precision)
                                             : factors.features(*operand, precision);
    }
    if (precision == Precision::bf16) {
      result = Tensor::empty(bf16_shape(result.shape()), DType::int32, gpu.device());
    } else if (!result.is_contiguous()) {
      result = Tensor::empty(result.shape(), DType::float32, gpu.device());
    }
    return operands;
  }

  void note_declined(const Operands& operands, bool wants_too_much) {
    if (usage.refused + usage.too_large == 0) {
      warn(
          fmt::format("{}: cuDNN {} a convolution of {} with {}, so it and any like it take a slower way. "
                      "--profile counts them",
                      gpu.device().name(), wants_too_much ? "needs over 1 GiB of workspace for" : "refuses",
                      operands.input.shape().text(), operands.filter.shape().text()));
    }
    ++(wants_too_much ? usage.too_large : usage.refused);
  }

  /// Whether cuDNN did it. The operands are float32 or float64, and the filter is a view of a weight.
  bool convolve(Pass pass, Operands operands, const ConvGeometry& geometry) {
    const std::array all = {operands.input, operands.filter, operands.output};
    if (!std::ranges::all_of(all, is_in_range)) return false;
    const std::scoped_lock lock(mutex);
    if (!std::ranges::all_of(all, is_countable)) {
      note_declined(operands, false);
      return false;
    }
    gpu.make_current();
    const Precision precision =
        factors.precision_for(DType::float32, operands.input.size(3), operands.output.size(3));
    Plan& plan = plan_for(pass, operands, geometry, precision);
    // Some shapes are refused only when they are run.
    for (; !plan.choices.empty(); plan.choices.erase(plan.choices.begin())) {
      Operands ready = converted(pass, operands, precision);
      const cudnnStatus_t status = execute(pass, plan, ready);
      if (is_unsupported(status)) continue;
      check(status, "a convolution");
      ++usage.by_cudnn;
      ++usage.by_cudnn_in.at(static_cast<std::size_t>(precision));
      const Tensor& result = operands.computed_by(pass);
      if (precision == Precision::bf16) {
        widen_from_bf16(ready.computed_by(pass), result);
      } else if (!result.is_contiguous()) {
        result.copy_from(ready.computed_by(pass));
      }
      return true;
    }
    note_declined(operands, plan.wants_too_much);
    return false;
  }
};

Dnn::Dnn(const Gpu& gpu, Factors& factors) : session_(new Session{gpu, factors}) {
  cudaStream_t stream = gpu.stream();
  session_->handle = session_->make(session_->create, session_->destroy, "starting");
  session_->check(session_->set_stream(session_->handle.get(), stream), "choosing the stream");
}

Dnn::~Dnn() = default;

std::string Dnn::version() const {
  const std::size_t number = session_->get_version();
  return fmt::format("{}.{}.{}", number / 10000, number / 100 % 100, number % 100);
}

GpuUsage Dnn::usage() const {
  const std::scoped_lock lock(session_->mutex);
  return session_->usage;
}

Tensor Dnn::forward(const Tensor& x, const Tensor& weight, const ConvGeometry& geometry) {
  const Tensor result = Tensor::empty(
      {geometry.batch, geometry.out_height, geometry.out_width, weight.size(3)}, x.dtype(), x.device());
  return session_->convolve(Pass::forward, {x, filter_of(weight), result}, geometry) ? result : Tensor();
}

Tensor Dnn::input_gradient(const Tensor& gradient, const Tensor& weight, const ConvGeometry& geometry) {
  const Tensor result = Tensor::empty({geometry.batch, geometry.in_height, geometry.in_width, weight.size(2)},
                                      weight.dtype(), weight.device());
  return session_->convolve(Pass::input_gradient, {result, filter_of(weight), gradient}, geometry) ? result
                                                                                                   : Tensor();
}

Tensor Dnn::weight_gradient(const Tensor& x, const Tensor& gradient, const ConvGeometry& geometry) {
  const Tensor result = Tensor::empty(
      {geometry.kernel_height, geometry.kernel_width, x.size(3), gradient.size(3)}, x.dtype(), x.device());
  return session_->convolve(Pass::weight_gradient, {x, filter_of(result), gradient}, geometry) ? result
                                                                                               : Tensor();
}

}  // namespace lode::cuda
