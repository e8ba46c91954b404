// The table of models and methods in the manual.

#include <doctest/doctest.h>

#include "miners/miners.h"
#include "mining/few_labels.h"
#include "support/devices.h"
#include "support/errors.h"

namespace lode::test {
namespace {

/// Under the sanitizers all pairs would take many minutes, so there each model meets one method.
#ifdef __SANITIZE_ADDRESS__
constexpr bool kWalksAll = false;
#else
constexpr bool kWalksAll = true;
#endif

bool has_words(const std::string& name, std::initializer_list<const char*> words) {
  return std::ranges::any_of(words, [&](const char* word) { return name.find(word) != std::string::npos; });
}

/// Empty if the pair works.
std::string reason_to_refuse(const std::string& model, const std::string& method) {
  if (method != "hssda") return "";
  if (has_words(model, {"pointpillars", "pointrcnn"})) return "needs a voxel backbone";
  return has_words(model, {"virconv"}) ? "cannot work with NRConv" : "";
}

/// Every layer stays, but there is little for it to do.
Overrides little_work(const std::string& model) {
  Overrides overrides = {"data.range=[6.4, -3.2, -3, 12.8, 3.2, 1]", "train.epochs=1", "train.batch_size=4",
                         "train.optimizer=adamw"};
  if (Recipe::compose({.model = model}).root().section("model").has("second_stage")) {
    overrides = overrides +
                Overrides{"model.second_stage.sampling.count=4", "model.proposals.inference.max_kept=4",
                          "model.proposals.inference.min_score=0", "model.proposals.inference.max_boxes=16",
                          "model.proposals.training.max_boxes=16"};
  }
  if (has_words(model, {"pv-rcnn"})) overrides.emplace_back("model.second_stage.keypoints.count=64");
  if (has_words(model, {"virconv"})) overrides.emplace_back("data.virtual.cell=0.02");
  if (has_words(model, {"pointrcnn"})) {
    overrides = overrides + Overrides{"model.points.count=256", "model.points.levels.0.count=64",
                                      "model.points.levels.1.count=32", "model.points.levels.2.count=16",
                                      "model.points.levels.3.count=8"};
  }
  return overrides;
}

/// HSSDA's miner with thresholds that every box passes. Its own need scores that differ, which an untrained
/// teacher's hardly do. gain_test.cpp runs them with a trained one.
class OpenThresholds final : public Miner {
 public:
  explicit OpenThresholds(std::unique_ptr<Miner> miner) : miner_(std::move(miner)) {}

  ClassValues thresholds(const MiningRound& round) const override {
    ClassValues values = miner_->thresholds(round);
    for (auto& [name, by_class] : values) std::ranges::fill(by_class, -1);
    return values;
  }
  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& values) const override {
    return miner_->mine(frame, values);
  }
  bool mines_each_step() const override { return miner_->mines_each_step(); }
  std::vector<PseudoLabel> mine_for_step(const MiningFrame& frame, const ClassValues& values) const override {
    return miner_->mine_for_step(frame, values);
  }

 private:
  std::unique_ptr<Miner> miner_;
};

/// These two miners set their own thresholds, which an untrained teacher's boxes might all miss.
Overrides lenient(const std::string& method) {
  if (method == "ss3d++")
    return {"method.rounds.wait=0", "method.miner.density_filter=false", "method.miner.min_points=0"};
  if (method == "hssda") return {"method.miner.type=open-thresholds", "method.miner.min_points=0"};
  return {};
}

TEST_CASE_FIXTURE(FewLabels,
                  "each model with each method either trains and mines, or is refused with the reason") {
  const ThreadCountScope threads(1);
  register_miner("open-thresholds", [](const Section& settings, const std::vector<std::string>& classes) {
    return std::make_unique<OpenThresholds>(make_dual_threshold_miner(settings, classes));
  });
  std::vector<std::string> methods = built_in_recipes("methods");
  std::erase(methods, "supervised");  // Every burn-in is that.
  std::size_t turn = 0;
  for (const std::string& model : built_in_recipes("models")) {
    // A published size has the parts of its lite form.
    if (!model.ends_with("-lite")) continue;
    const RunChoices choices = {.overrides = little_work(model), .model = model};
    dataset = open_dataset(
        folder / "few", "train",
        read_data_settings(Recipe::compose({.model = model, .overrides = choices.overrides}).root()).dataset);
    ++turn;
    for (const std::string& method : methods) {
      if (!kWalksAll && method != methods[turn % methods.size()]) continue;
      INFO(model, " with ", method);
      const std::string name = model + method;
      if (const std::string reason = reason_to_refuse(model, method); !reason.empty()) {
        check_error([&] { run(name, method, choices); }, {reason, "method.shuffle.enabled=false"});
        CHECK_FALSE(std::filesystem::exists(folder / name / "metrics.jsonl"));
        continue;
      }
      REQUIRE(
          run(name, method, {.overrides = choices.overrides + lenient(method), .model = model}).finished());
      if (method == "coin") {
        const std::string log = read_file(folder / name / "metrics.jsonl", 1 << 20);
        const std::string key = R"("mined_cells":)";
        REQUIRE(log.find(key) != std::string::npos);
        CHECK(std::stod(log.substr(log.find(key) + key.size())) > 0);
      } else {
        CHECK(std::ranges::any_of(record(name).frames,
                                  [](const MinedFrame& frame) { return !frame.boxes.empty(); }));
      }
      std::filesystem::remove_all(folder / name);
    }
  }
  CHECK(turn == 12);
}

}  // namespace
}  // namespace lode::test
