// A loss, as a step hook: neighbouring cells of the heatmap should not differ much.

#include "parts.h"

class Smoothness final : public StepHook {
 public:
  explicit Smoothness(const Section& settings) { settings.read("weight", weight_, kNotNegative); }

  std::vector<LossTerm> loss(const Step& /*step*/, const Outputs& outputs, Targets& /*targets*/) override {
    const Tensor heat = sigmoid(outputs.heatmap_logits);  // [frames, rows, columns, classes]
    const std::int64_t columns = heat.size(2);
    const Tensor steps = slice(heat, 2, 1, columns) - slice(heat, 2, 0, columns - 1);
    return {{"smoothness", mean(smooth_abs(steps, 0.01)) * weight_}};
  }

 private:
  double weight_ = 1;
};

std::unique_ptr<StepHook> make_smoothness_loss(const Section& settings, const HookContext& /*context*/) {
  return std::make_unique<Smoothness>(settings);
}
