#include "neighbours/slot_norm.h"

#include <lode/engine/ops.h>
#include <lode/nn/layers.h>

#include "engine/running_statistics.h"

namespace lode {

SlotNorm::SlotNorm(std::int64_t channels) {
  add_parameter("weight", weight_, {channels}, Init::constant(1));
  add_parameter("bias", bias_, {channels}, Init::constant(0));
  add_buffer("running_mean", running_mean_, {channels}, Init::constant(0));
  add_buffer("running_var", running_variance_, {channels}, Init::constant(1));
}

SlotNorm::Folded SlotNorm::fold(const Neighbours& neighbours,
                                const std::function<SlotMoments()>& measure) const {
  constexpr NormOptions kOptions;
  const auto slots = static_cast<double>(neighbours.query_count() * neighbours.capacity);
  // Cloned, since a later forward pass may move it before this one's backward.
  Tensor average = running_mean_.clone();
  Tensor variance = running_variance_;
  if (is_training() && slots > 1) {
    const SlotMoments moments = measure();
    average = moments.mean.to(weight_.dtype());
    variance = moments.variance.to(weight_.dtype());
    move_towards(running_mean_, average.detach(), kOptions.momentum);
    move_towards(running_variance_, variance.detach() * (slots / (slots - 1)), kOptions.momentum);
  }
  const Tensor scale = weight_ / sqrt(variance + kOptions.epsilon);
  return {scale, bias_ - average * scale};
}

}  // namespace lode
