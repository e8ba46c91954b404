// Every method is a burn-in on the given labels, perhaps rounds of self-training after it, and any step
// hooks. The papers' methods are recipes that choose among these parts.

#include "mining/methods.h"

#include <algorithm>
#include <iterator>

#include "engine/check.h"
#include "hooks/hooks.h"
#include "rounds/self_training.h"

namespace lode {
namespace {

bool is_fully_labelled(const Dataset& dataset) {
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (dataset.label_status(frame) != LabelStatus::full) return false;
  }
  return true;
}

struct BurnInSettings {
  /// As a multiple of the recipe's epochs.
  double length = 1;
  /// An epoch over a handful of labelled frames is too short to learn from. So it repeats them in place of
  /// the unlabelled ones, but at most this often, since those may be thousands of times as many.
  double repeats = 1;

  std::int64_t steps(const TrainingContext& context) const {
    const std::int64_t labelled = context.labelled.size();
    const double to_fill = static_cast<double>(context.dataset.size()) / static_cast<double>(labelled);
    return context.train.steps(labelled, length * std::min(repeats, to_fill));
  }
};

BurnInSettings read_burn_in_settings(const Section& section) {
  BurnInSettings burn_in;
  section.read("length", burn_in.length, {.low = 0, .high = 1000, .excludes_low = true});
  section.read("repeats", burn_in.repeats, {1, 1000});
  return burn_in;
}

/// Recipes of format 1 list the keys of shuffling in every method with rounds, also where it is off.
Section with_default_hooks(const Section& method) {
  if (method.has("rounds")) method.section("shuffle");
  return method;
}

class ComposedMethod final : public Method {
 public:
  ComposedMethod(const Section& recipe, const Pipeline& pipeline)
      : hooks_(with_default_hooks(recipe.section("method")), pipeline) {
    const Section method = recipe.section("method");
    name_ = method.get_or<std::string>("name", "supervised");
    if (method.has("rounds") || method.has("burn_in"))
      burn_in_ = read_burn_in_settings(method.section("burn_in"));
    if (method.has("rounds")) {
      self_training_ = std::make_unique<SelfTraining>(recipe, pipeline);
    } else if (name_ != "supervised" && method.keys().size() == 1) {
      method.reject("name", "a name alone changes nothing. Choose the method with --method NAME");
    }
  }

  std::vector<Stage> plan(const TrainingContext& context) override {
    require(
        !(self_training_ || hooks_.need_missing_labels()) || !is_fully_labelled(context.dataset),
        "the method {} looks for unlabelled objects, but every training frame counts as fully labelled. If "
        "the label files leave objects out, add --labels partial, or give further scans with --unlabelled "
        "DIR. To try it on full labels, withhold some with `lode data sparsify`",
        name_);
    hooks_.start();
    std::vector<Stage> stages;
    if (!self_training_ || !context.is_pretrained)
      stages.push_back({.frames = context.labelled.size(), .steps = burn_in_.steps(context)});
    if (self_training_) std::ranges::copy(self_training_->plan(context), std::back_inserter(stages));
    return stages;
  }

  void begin_stage(const Stage& stage) override {
    is_in_rounds_ = stage.number > 0;
    if (is_in_rounds_) self_training_->begin_stage(stage);
  }

  void begin_round(const Stage& stage, const std::function<void(double)>& progress) override {
    if (is_in_rounds_) self_training_->begin_round(stage, progress);
  }

  std::unique_ptr<const SampleSource> samples(const Stage& stage) override {
    return is_in_rounds_ ? self_training_->samples(stage) : nullptr;
  }

  std::vector<LossTerm> loss(Detector& /*detector*/, const MicroBatch& micro_batch) override {
    return hooks_.loss(
        {micro_batch.samples, micro_batch.step, micro_batch.steps, is_in_rounds_, micro_batch.batch.key},
        micro_batch.batch);
  }

  void after_step(std::int64_t step) override {
    if (is_in_rounds_) self_training_->after_step(step);
  }

  std::vector<std::pair<std::string, double>> review(const Batch& batch,
                                                     const std::vector<TargetBox>& withheld) const override {
    return hooks_.review(batch, withheld);
  }

  NamedTensors state() const override {
    NamedTensors tensors = hooks_.state();
    if (is_in_rounds_) tensors.merge(self_training_->state());
    return tensors;
  }

  void load_state(const NamedTensors& tensors, std::string_view origin) override {
    hooks_.load_state(tensors, origin);
    if (is_in_rounds_) self_training_->load_state(tensors, origin);
  }

  void write_results(const RunFolder& folder, const std::string& recipe) const override {
    if (is_in_rounds_) write_mined_file(folder.mined(), self_training_->results(recipe));
  }

 private:
  StepHooks hooks_;
  std::string name_;
  BurnInSettings burn_in_;
  std::unique_ptr<SelfTraining> self_training_;
  bool is_in_rounds_ = false;
};

}  // namespace

std::unique_ptr<Method> make_method(const Section& recipe, const Pipeline& pipeline) {
  return std::make_unique<ComposedMethod>(recipe, pipeline);
}

}  // namespace lode
