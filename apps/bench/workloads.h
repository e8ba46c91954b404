#pragma once

// The convolutions that `lode bench` times: those of the built-in detectors.

#include <lode/engine/tensor.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace lode {

struct Workload {
  /// "dense", "submanifold" or "strided".
  std::string kind;
  /// The input without its channels: [batch, height, width], or [sites].
  Dims cells;
  /// The weight without its channels.
  Dims kernel;
  std::int64_t in = 0;
  std::int64_t out = 0;
  /// Takes any numbers of channels. Kernel maps are built at the first call, and then reused.
  std::function<Tensor(const Tensor& input, const Tensor& weight)> convolve;
  /// What a pass takes where the CPU uses Winograd's method, and else 0.
  double winograd_flops = 0;
};

/// Each different 3x3 or 3x3x3 convolution of a built-in model that has 32 channels or more. The sparse ones
/// take their sites from the clouds, each float32 [points, fields].
std::vector<Workload> model_workloads(const std::string& model, const std::vector<Tensor>& clouds);

}  // namespace lode
