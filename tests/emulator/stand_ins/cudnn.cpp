// cuDNN's calls, as NVIDIA's header declares them. Whatever is not float32 or bf16, channels last and
// deterministic is a bad parameter here, so that it fails a test and is not quietly passed over.

#include <cudnn.h>

#include <limits>

#include "emulator/core/memory.h"
#include "emulator/core/streams.h"
#include "emulator/emulator.h"
#include "emulator/stand_ins/cudnn_convolution.h"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
namespace emulator = lode::emulator;
using emulator::Convolution;
using emulator::Pass;
using Refusal = emulator::Settings::Refusal;

struct cudnnContext {
  int gpu = emulator::current_gpu();
  cudaStream_t stream = nullptr;
};

namespace {

template <class Object>
cudnnStatus_t create(Object** object) {
  *object = new Object;
  return CUDNN_STATUS_SUCCESS;
}

template <class Object>
cudnnStatus_t destroy(Object* object) {
  delete object;
  return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t describe(emulator::Sizes& target, cudnnTensorFormat_t format, cudnnDataType_t type,
                       emulator::Sizes sizes) {
  if (format != CUDNN_TENSOR_NHWC || (type != CUDNN_DATA_FLOAT && type != CUDNN_DATA_BFLOAT16) ||
      sizes.count <= 0 || sizes.channels <= 0 || sizes.height <= 0 || sizes.width <= 0 ||
      sizes.elements() > std::numeric_limits<int>::max())
    return CUDNN_STATUS_BAD_PARAM;
  target = sizes;
  target.type = type;
  return CUDNN_STATUS_SUCCESS;
}

bool is_deterministic(cudnnConvolutionFwdAlgo_t algorithm) {
  return algorithm == CUDNN_CONVOLUTION_FWD_ALGO_IMPLICIT_GEMM ||
         algorithm == CUDNN_CONVOLUTION_FWD_ALGO_IMPLICIT_PRECOMP_GEMM;
}
bool is_deterministic(cudnnConvolutionBwdDataAlgo_t algorithm) {
  return algorithm == CUDNN_CONVOLUTION_BWD_DATA_ALGO_1;
}
bool is_deterministic(cudnnConvolutionBwdFilterAlgo_t algorithm) {
  return algorithm == CUDNN_CONVOLUTION_BWD_FILTER_ALGO_1;
}

/// Invented, and different for each pass, so that a mix-up shows.
std::size_t workspace_for(Pass pass, const Convolution& conv) {
  return 1001 * (static_cast<std::size_t>(pass) + 1) + conv.w.elements() +
         emulator::settings().cudnn_workspace_bytes;
}

cudnnStatus_t refusal() {
  return static_cast<cudnnStatus_t>(emulator::settings().cudnn_status);
}

cudnnStatus_t plan(Pass pass, const Convolution& conv, bool is_allowed, std::size_t* bytes) {
  if (!is_allowed || !conv.is_consistent()) return CUDNN_STATUS_BAD_PARAM;
  ++emulator::counters().dnn_plans;
  *bytes = workspace_for(pass, conv);
  return emulator::settings().cudnn_refuses == Refusal::when_planning ? refusal() : CUDNN_STATUS_SUCCESS;
}

struct Call {
  cudnnHandle_t handle;
  const void *alpha, *beta, *x, *w, *y;
  void* workspace;
  std::size_t workspace_bytes;
};

cudnnStatus_t queue(Pass pass, const Convolution& conv, bool is_allowed, const Call& call) {
  const auto held = emulator::lock();
  const int gpu = call.handle->gpu;
  if (gpu != emulator::current_gpu() || !emulator::is_usable(call.handle->stream))
    return CUDNN_STATUS_BAD_PARAM_STREAM_MISMATCH;
  for (const void* place : {call.x, call.w, call.y, static_cast<const void*>(call.workspace)}) {
    if (reinterpret_cast<std::uintptr_t>(place) % 16 != 0) return CUDNN_STATUS_BAD_PARAM_MISALIGNED_POINTER;
  }
  if (!is_allowed || !conv.is_consistent() || call.workspace_bytes < workspace_for(pass, conv) ||
      *static_cast<const float*>(call.alpha) != 1 || *static_cast<const float*>(call.beta) != 0)
    return CUDNN_STATUS_BAD_PARAM;
  const Refusal refuses = emulator::settings().cudnn_refuses;
  if (refuses == Refusal::in_bf16 ? conv.x.type == CUDNN_DATA_BFLOAT16 : refuses != Refusal::never)
    return refusal();
  ++emulator::counters().dnn_calls;
  call.handle->stream->queue.push_back({"cuDNN", [=] {
                                          emulator::note_scratch(gpu, call.workspace, call.workspace_bytes);
                                          conv.run(pass, gpu, call.x, call.w, call.y);
                                        }});
  return CUDNN_STATUS_SUCCESS;
}

}  // namespace

std::size_t cudnnGetVersion() {
  return CUDNN_VERSION;
}
const char* cudnnGetErrorString(cudnnStatus_t status) {
  return CUDNN_STATUS_CATEGORY(status) == CUDNN_STATUS_NOT_SUPPORTED ? "CUDNN_STATUS_NOT_SUPPORTED"
                                                                     : "CUDNN_STATUS_BAD_PARAM";
}

cudnnStatus_t cudnnCreate(cudnnHandle_t* handle) {
  return create(handle);
}
cudnnStatus_t cudnnDestroy(cudnnHandle_t handle) {
  return destroy(handle);
}
cudnnStatus_t cudnnCreateTensorDescriptor(cudnnTensorDescriptor_t* tensor) {
  return create(tensor);
}
cudnnStatus_t cudnnDestroyTensorDescriptor(cudnnTensorDescriptor_t tensor) {
  return destroy(tensor);
}
cudnnStatus_t cudnnCreateFilterDescriptor(cudnnFilterDescriptor_t* filter) {
  return create(filter);
}
cudnnStatus_t cudnnDestroyFilterDescriptor(cudnnFilterDescriptor_t filter) {
  return destroy(filter);
}
cudnnStatus_t cudnnCreateConvolutionDescriptor(cudnnConvolutionDescriptor_t* options) {
  return create(options);
}
cudnnStatus_t cudnnDestroyConvolutionDescriptor(cudnnConvolutionDescriptor_t options) {
  return destroy(options);
}

cudnnStatus_t cudnnSetStream(cudnnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t cudnnSetTensor4dDescriptor(cudnnTensorDescriptor_t tensor, cudnnTensorFormat_t format,
                                         cudnnDataType_t type, int n, int c, int h, int w) {
  return describe(*tensor, format, type, {n, c, h, w});
}

cudnnStatus_t cudnnSetFilter4dDescriptor(cudnnFilterDescriptor_t filter, cudnnDataType_t type,
                                         cudnnTensorFormat_t format, int k, int c, int h, int w) {
  return describe(*filter, format, type, {k, c, h, w});
}

cudnnStatus_t cudnnSetConvolution2dDescriptor(cudnnConvolutionDescriptor_t options, int pad_h, int pad_w,
                                              int u, int v, int dilation_h, int dilation_w,
                                              cudnnConvolutionMode_t mode, cudnnDataType_t type) {
  if (pad_h < 0 || pad_w < 0 || u <= 0 || v <= 0 || dilation_h != 1 || dilation_w != 1 ||
      type != CUDNN_DATA_FLOAT)
    return CUDNN_STATUS_BAD_PARAM;
  *options = {pad_h, pad_w, u, v, mode == CUDNN_CONVOLUTION};
  return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t cudnnSetConvolutionMathType(cudnnConvolutionDescriptor_t options, cudnnMathType_t math) {
  options->math = math;
  return CUDNN_STATUS_SUCCESS;
}

cudnnStatus_t cudnnGetConvolutionForwardWorkspaceSize(cudnnHandle_t /*handle*/, cudnnTensorDescriptor_t x,
                                                      cudnnFilterDescriptor_t w,
                                                      cudnnConvolutionDescriptor_t options,
                                                      cudnnTensorDescriptor_t y,
                                                      cudnnConvolutionFwdAlgo_t algorithm,
                                                      std::size_t* bytes) {
  return plan(Pass::forward, {*x, *w, *y, *options}, is_deterministic(algorithm), bytes);
}

cudnnStatus_t cudnnGetConvolutionBackwardDataWorkspaceSize(
    cudnnHandle_t /*handle*/, cudnnFilterDescriptor_t w, cudnnTensorDescriptor_t dy,
    cudnnConvolutionDescriptor_t options, cudnnTensorDescriptor_t dx, cudnnConvolutionBwdDataAlgo_t algorithm,
    std::size_t* bytes) {
  return plan(Pass::backward_data, {*dx, *w, *dy, *options}, is_deterministic(algorithm), bytes);
}

cudnnStatus_t cudnnGetConvolutionBackwardFilterWorkspaceSize(
    cudnnHandle_t /*handle*/, cudnnTensorDescriptor_t x, cudnnTensorDescriptor_t dy,
    cudnnConvolutionDescriptor_t options, cudnnFilterDescriptor_t dw,
    cudnnConvolutionBwdFilterAlgo_t algorithm, std::size_t* bytes) {
  return plan(Pass::backward_filter, {*x, *dw, *dy, *options}, is_deterministic(algorithm), bytes);
}

cudnnStatus_t cudnnConvolutionForward(cudnnHandle_t handle, const void* alpha,
                                      cudnnTensorDescriptor_t x_sizes, const void* x,
                                      cudnnFilterDescriptor_t w_sizes, const void* w,
                                      cudnnConvolutionDescriptor_t options,
                                      cudnnConvolutionFwdAlgo_t algorithm, void* workspace, std::size_t bytes,
                                      const void* beta, cudnnTensorDescriptor_t y_sizes, void* y) {
  return queue(Pass::forward, {*x_sizes, *w_sizes, *y_sizes, *options}, is_deterministic(algorithm),
               {handle, alpha, beta, x, w, y, workspace, bytes});
}

cudnnStatus_t cudnnConvolutionBackwardData(cudnnHandle_t handle, const void* alpha,
                                           cudnnFilterDescriptor_t w_sizes, const void* w,
                                           cudnnTensorDescriptor_t dy_sizes, const void* dy,
                                           cudnnConvolutionDescriptor_t options,
                                           cudnnConvolutionBwdDataAlgo_t algorithm, void* workspace,
                                           std::size_t bytes, const void* beta,
                                           cudnnTensorDescriptor_t dx_sizes, void* dx) {
  return queue(Pass::backward_data, {*dx_sizes, *w_sizes, *dy_sizes, *options}, is_deterministic(algorithm),
               {handle, alpha, beta, dx, w, dy, workspace, bytes});
}

cudnnStatus_t cudnnConvolutionBackwardFilter(cudnnHandle_t handle, const void* alpha,
                                             cudnnTensorDescriptor_t x_sizes, const void* x,
                                             cudnnTensorDescriptor_t dy_sizes, const void* dy,
                                             cudnnConvolutionDescriptor_t options,
                                             cudnnConvolutionBwdFilterAlgo_t algorithm, void* workspace,
                                             std::size_t bytes, const void* beta,
                                             cudnnFilterDescriptor_t dw_sizes, void* dw) {
  return queue(Pass::backward_filter, {*x_sizes, *dw_sizes, *dy_sizes, *options}, is_deterministic(algorithm),
               {handle, alpha, beta, x, dw, dy, workspace, bytes});
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
