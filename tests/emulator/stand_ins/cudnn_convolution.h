#pragma once

// What cuDNN's descriptors hold, and the convolution that they describe.

#include <cudnn.h>

#include <cstdint>

namespace lode::emulator {

/// In cuDNN's order. Memory is always [count, height, width, channels]: the stand-in refuses other layouts.
struct Sizes {
  std::int64_t count = 0, channels = 0, height = 0, width = 0;
  cudnnDataType_t type = CUDNN_DATA_FLOAT;

  std::int64_t elements() const { return count * channels * height * width; }
};

enum class Pass : std::uint8_t { forward, backward_data, backward_filter };

}  // namespace lode::emulator

// NOLINTBEGIN(readability-identifier-naming): NVIDIA's headers leave these types incomplete.
struct cudnnTensorStruct : lode::emulator::Sizes {};
struct cudnnFilterStruct : lode::emulator::Sizes {};
struct cudnnConvolutionStruct {
  int pad_h = 0, pad_w = 0, stride_h = 0, stride_w = 0;
  bool flips = false;
  cudnnMathType_t math = CUDNN_DEFAULT_MATH;
};
// NOLINTEND(readability-identifier-naming)

namespace lode::emulator {

struct Convolution {
  Sizes x, w, y;
  cudnnConvolutionStruct options;

  bool is_consistent() const;
  /// Computes one of the three tensors from the other two.
  void run(Pass pass, int gpu, const void* input, const void* filter, const void* output) const;
};

}  // namespace lode::emulator
