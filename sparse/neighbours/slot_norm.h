#pragma once

#include <lode/nn/module.h>

#include <cstdint>
#include <functional>

#include "neighbours/pooling.h"

namespace lode {

/// A batch norm over the slots of a query, with the tensors and defaults of BatchNorm. It is never applied by
/// itself: it gives a scale and a shift, which its user folds into the layer before it.
class SlotNorm : public Module {
 public:
  /// The norm of x is x * scale + shift. Both are [channels].
  struct Folded {
    Tensor scale, shift;
  };

  explicit SlotNorm(std::int64_t channels);

  /// In training mode this calls `measure`, and moves the running statistics.
  Folded fold(const Neighbours& neighbours, const std::function<SlotMoments()>& measure) const;

 private:
  Tensor weight_;
  Tensor bias_;
  Tensor running_mean_;
  Tensor running_variance_;
};

}  // namespace lode
