// Every method is a burn-in on the given labels, and perhaps rounds of self-training after it. CoIn may join
// either, and shuffling the rounds. The papers' methods are recipes that choose among these parts.

#include "mining/methods.h"

#include <algorithm>
#include <iterator>
#include <optional>

#include "engine/check.h"
#include "mining/coin.h"
#include "mining/shuffle.h"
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

  std::int64_t steps(const Course& course) const {
    const std::int64_t labelled = course.labelled.size();
    const double to_fill = static_cast<double>(course.dataset.size()) / static_cast<double>(labelled);
    return course.train.steps(labelled, length * std::min(repeats, to_fill));
  }
};

BurnInSettings read_burn_in_settings(const Section& section) {
  BurnInSettings burn_in;
  section.read("length", burn_in.length, {.low = 0, .high = 1000, .excludes_low = true});
  section.read("repeats", burn_in.repeats, {1, 1000});
  return burn_in;
}

class FewLabelMethod final : public Method {
 public:
  FewLabelMethod(const Section& recipe, const Pipeline& pipeline) : pipeline_(pipeline) {
    const Section method = recipe.section("method");
    name_ = method.get<std::string>("name");
    if (method.has("coin")) coin_ = read_coin_settings(method.section("coin"));
    if (!method.has("rounds")) return;
    burn_in_ = read_burn_in_settings(method.section("burn_in"));
    self_training_ = std::make_unique<SelfTraining>(recipe, pipeline);
    const Section shuffle = method.section("shuffle");
    PatchCounts patches = {2, 2};
    shuffle.read("patches", patches, {1, 64});
    if (shuffle.get_or("enabled", false)) patches_ = patches;
  }

  std::vector<Stage> plan(const Course& course) override {
    require(
        !is_fully_labelled(course.dataset),
        "the method {} looks for unlabelled objects, but every training frame counts as fully labelled. If "
        "the label files leave objects out, add --labels partial, or give further scans with --unlabelled "
        "DIR. To try it on full labels, withhold some "
        "with `lode data sparsify`",
        name_);
    if (patches_) require_shuffling_fits(pipeline_, *patches_);
    std::vector<Stage> stages;
    if (!self_training_ || !course.is_pretrained)
      stages.push_back({.frames = course.labelled.size(), .steps = burn_in_.steps(course)});
    if (self_training_) std::ranges::copy(self_training_->plan(course), std::back_inserter(stages));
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

  std::vector<LossTerm> loss(Detector& detector, const MicroBatch& micro_batch) override {
    Batch batch = micro_batch.batch;
    if (is_in_rounds_ && patches_) shuffle_batch(batch, micro_batch.samples, pipeline_, *patches_);
    const Outputs outputs = detector.forward(batch);
    Targets targets = detector.assign(outputs, batch.boxes);
    if (!coin_ || (is_in_rounds_ && !coin_->in_rounds)) return detector.loss(outputs, targets);

    std::vector<LabelStatus> statuses;
    std::ranges::transform(micro_batch.samples, std::back_inserter(statuses), &Sample::label_status);
    PerFrame<Box> labelled;
    std::ranges::transform(micro_batch.samples, std::back_inserter(labelled), known_objects);
    const double progress =
        is_in_rounds_ ? 1 : static_cast<double>(micro_batch.step) / static_cast<double>(micro_batch.steps);
    const std::vector<LossTerm> own = apply_coin(*coin_, statuses, std::ssize(pipeline_.data().input.classes),
                                                 progress, outputs, targets, labelled);
    std::vector<LossTerm> terms = detector.loss(outputs, targets);
    terms.insert(terms.end(), own.begin(), own.end());
    return terms;
  }

  void after_step(std::int64_t step) override {
    if (is_in_rounds_) self_training_->after_step(step);
  }

  NamedTensors state() const override { return is_in_rounds_ ? self_training_->state() : NamedTensors(); }

  void load_state(const NamedTensors& tensors, std::string_view origin) override {
    if (is_in_rounds_) self_training_->load_state(tensors, origin);
  }

  void write_results(const RunFolder& folder, const std::string& recipe) const override {
    if (is_in_rounds_) write_mined_file(folder.mined(), self_training_->results(recipe));
  }

 private:
  const Pipeline& pipeline_;
  std::string name_;
  std::optional<CoinSettings> coin_;
  BurnInSettings burn_in_;
  std::unique_ptr<SelfTraining> self_training_;
  std::optional<PatchCounts> patches_;
  bool is_in_rounds_ = false;
};

}  // namespace

std::unique_ptr<Method> make_method(const Section& recipe, const Pipeline& pipeline) {
  const Section method = recipe.section("method");
  const auto name = method.get_or<std::string>("name", "supervised");
  if (method.has("coin") || method.has("rounds")) return std::make_unique<FewLabelMethod>(recipe, pipeline);
  if (name != "supervised")
    method.reject("name", "a name alone changes nothing. Choose the method with --method NAME");
  return std::make_unique<Method>();
}

}  // namespace lode
