#pragma once

#include <lode/nn/module.h>

#include <cstdint>
#include <vector>

#include "sparse/neighbours.h"

namespace lode {

/// Set abstraction (Qi and others, "PointNet++", NIPS 2017): features at any point, from the points in a ball
/// around it. Each neighbour's [offset, features] passes through linear layers, each with a batch norm and a
/// ReLU, and the maximum is kept. Layer j of scale s is "mlps.s.(3j)", and its norm "mlps.s.(3j+1)".
class SetAbstraction : public Module {
 public:
  struct Scale {
    float radius = 0;
    std::int64_t neighbours = 16;
    /// One for each layer. With a single layer, no features are stored for the pairs.
    std::vector<std::int64_t> widths;
  };

  /// The points have `in` features, which may be none.
  SetAbstraction(std::int64_t in, const std::vector<Scale>& scales, Init weights = Init::kaiming_normal());

  /// The sum of the scales' last widths.
  std::int64_t out_width() const { return out_width_; }

  /// From features [points, in] and float32 queries [frames, n, 3] to [frames * n, out_width()]. For
  /// `headings`, see `turned`.
  Tensor forward(const PointSet& points, const Tensor& features, const Tensor& queries,
                 const Tensor& headings = {}) const;

 private:
  class Branch;

  std::int64_t out_width_ = 0;
  std::vector<const Branch*> branches_;
};

}  // namespace lode
