#pragma once

#include <lode/sparse/convolution.h>

#include "layers/normed.h"

namespace lode {

/// ReLU(x + two submanifold convolutions of x).
class ResidualBlock : public Module {
 public:
  /// A bias does nothing before a batch norm, but most published blocks have one.
  ResidualBlock(std::int64_t width, const NormOptions& norm, bool has_bias)
      : first_({"conv1", "bn1"}, norm, width, width, Dims{3, 3, 3}, WeightOptions{.bias = has_bias}),
        second_({"conv2", "bn2"}, without_relu(norm), width, width, Dims{3, 3, 3},
                WeightOptions{.bias = has_bias}) {
    add_child("", first_);
    add_child("", second_);
  }

  SparseTensor forward(const SparseTensor& x) const {
    return second_.forward_residual(first_.forward(x), x.features);
  }

 private:
  static NormOptions without_relu(NormOptions norm) {
    norm.relu = false;
    return norm;
  }

  Normed<SubmanifoldConv> first_;
  Normed<SubmanifoldConv> second_;
};

}  // namespace lode
