// Losses on logits. Each is a rule from one logit and its target to the loss and its slope, so that one pass
// over memory gives both, and the derivative is a product.

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>
#include <lode/nn/losses.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/dispatch.h"
#include "engine/profile.h"
#include "losses/logistic.h"

namespace lode {
namespace {

struct LossAndSlope {
  double loss, slope;
};

struct CrossEntropy {
  template <class T>
  LODE_HOST_DEVICE LossAndSlope at(T logit, double target) const {
    const Logistic<T> s(logit);
    return {-target * s.log_p - (1 - target) * s.log_q, (1 - target) * s.p - target * s.q};
  }
};

struct SigmoidFocal {
  double alpha, gamma;

  template <class T>
  LODE_HOST_DEVICE LossAndSlope at(T logit, double target) const {
    const Logistic<T> s(logit);
    const double entropy = -target * s.log_p - (1 - target) * s.log_q;
    const double entropy_slope = (1 - target) * s.p - target * s.q;
    const double miss = target * s.q + (1 - target) * s.p;
    if (miss == 0) return {0, 0};
    const double log_miss_slope = (1 - 2 * target) * s.p * s.q / miss;
    const double weight =
        (target * alpha + (1 - target) * (1 - alpha)) * (gamma == 2 ? miss * miss : math::pow(miss, gamma));
    return {weight * entropy, weight * (entropy_slope + gamma * log_miss_slope * entropy)};
  }
};

struct HeatmapFocal {
  template <class T>
  LODE_HOST_DEVICE LossAndSlope at(T logit, double target) const {
    // A peak's loss is that of the background at the opposite logit.
    const bool is_peak = target == 1;
    const double wrongness = is_peak ? -logit : logit;
    // Most of a trained map ends here. That saves time, and keeps subnormal numbers out of the gradients.
    constexpr double kSettled = -9.21024036697585;  // The logit of 1e-4.
    if (wrongness < kSettled) return {0, 0};

    const Logistic<T> s(wrongness);
    const double gap = is_peak ? 1 : (1 - target) * (1 - target);
    const double weight = gap * gap * s.p * s.p;
    const double slope = weight * (s.p - 2 * s.q * s.log_q);
    return {-weight * s.log_q, is_peak ? -slope : slope};
  }
};

template <class T, class Rule>
struct ApplyRule {
  Rule rule;
  const T* logits;
  const T* targets;
  T* losses;
  T* slopes;

  LODE_HOST_DEVICE void operator()(std::int64_t i) const {
    const LossAndSlope result = rule.at(logits[i], targets[i]);
    losses[i] = static_cast<T>(result.loss);
    slopes[i] = static_cast<T>(result.slope);
  }
};

template <class Rule>
Tensor apply_rule(std::string_view name, const Tensor& logits, const Tensor& targets, Rule rule) {
  require_real(name, logits);
  require_alike(name, logits, targets);
  require_shape(name, "targets", targets, logits.shape());
  const ProfileScope scope(name, logits.device());
  const Tensor x = logits.detach().contiguous();
  const Tensor t = targets.detach().contiguous();
  const Tensor losses = Tensor::empty(x.shape(), x.dtype(), x.device());
  const Tensor slopes = Tensor::empty(x.shape(), x.dtype(), x.device());
  dispatch_real(x.dtype(), [&]<class T>() {
    parallel_for(x.device(), x.count(),
                 ApplyRule<T, Rule>{rule, x.data<T>(), t.data<T>(), losses.data<T>(), slopes.data<T>()});
  });
  return record(name, losses, {logits},
                [slopes](const Tensor& gradient) { return std::vector{gradient * slopes}; });
}

}  // namespace

Tensor binary_cross_entropy(const Tensor& logits, const Tensor& targets) {
  return apply_rule("binary_cross_entropy", logits, targets, CrossEntropy{});
}

Tensor sigmoid_focal_loss(const Tensor& logits, const Tensor& targets, FocalOptions options) {
  require(options.alpha >= 0 && options.alpha <= 1 && options.gamma >= 0,
          "sigmoid_focal_loss: alpha must be in [0, 1] and gamma at least 0, not {} and {}", options.alpha,
          options.gamma);
  return apply_rule("sigmoid_focal_loss", logits, targets, SigmoidFocal{options.alpha, options.gamma});
}

Tensor heatmap_focal_loss(const Tensor& logits, const Tensor& targets) {
  return apply_rule("heatmap_focal_loss", logits, targets, HeatmapFocal{});
}

}  // namespace lode
