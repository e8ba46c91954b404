#include <algorithm>
#include <iterator>

#include "engine/check.h"
#include "hooks/coin.h"
#include "hooks/hooks.h"
#include "mining/background.h"

namespace lode {
namespace {

class CoinHook final : public StepHook {
 public:
  CoinHook(const Section& settings, const HookContext& context)
      : settings_(read_coin_settings(settings)), classes_(std::ssize(context.input.classes)) {}

  bool needs_missing_labels() const override { return true; }

  std::vector<LossTerm> loss(const Step& step, const Outputs& outputs, Targets& targets) override {
    if (step.is_in_rounds && !settings_.in_rounds) return {};
    require(outputs.features.rows.defined() && outputs.heatmap_logits.defined() &&
                targets.heatmap.defined() && targets.heatmap_weights.defined(),
            "CoIn needs a head that gives features, a heatmap, and that heatmap's targets and weights");
    std::vector<LabelStatus> statuses;
    std::ranges::transform(step.samples, std::back_inserter(statuses), &Sample::label_status);
    PerFrame<Box> labelled;
    std::ranges::transform(step.samples, std::back_inserter(labelled), known_objects);
    const double progress =
        step.is_in_rounds ? 1 : static_cast<double>(step.number) / static_cast<double>(step.steps);
    return apply_coin(settings_, statuses, classes_, progress, outputs, targets, labelled);
  }

  std::vector<std::pair<std::string, double>> review(const Outputs& outputs, const Targets& given,
                                                     const Targets& withheld) const override {
    if (!settings_.inf_mining) return {};
    const MinedCells cells = count_mined_cells(settings_, classes_, outputs, given, withheld);
    return {{"Cells that CoIn mines", cells.all}, {"Mined cells on withheld objects", cells.on_withheld}};
  }

 private:
  CoinSettings settings_;
  std::int64_t classes_;
};

}  // namespace

std::unique_ptr<StepHook> make_coin_hook(const Section& settings, const HookContext& context) {
  return std::make_unique<CoinHook>(settings, context);
}

}  // namespace lode
