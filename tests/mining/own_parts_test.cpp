// A user's own miners, step hooks and kinds of dataset, in whole runs.

#include <doctest/doctest.h>
#include <lode/data/dataset_kind.h>
#include <lode/detection/evaluate.h>
#include <lode/detection/model.h>
#include <lode/detection/parts.h>
#include <lode/engine/ops.h>
#include <lode/mining/label.h>
#include <lode/mining/step_hook.h>
#include <lode/mining/train.h>

#include "data/folders.h"
#include "detection/metrics_log.h"
#include "detection/model_file.h"
#include "mining/few_labels.h"
#include "support/errors.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

constexpr Box kFarCorner = {24, 11, -1, 1, 1, 1, 0};

/// Gives each frame what a function makes of it.
class ScriptedMiner final : public Miner {
 public:
  using Script = std::function<std::vector<PseudoLabel>(const MiningFrame&)>;

  explicit ScriptedMiner(Script script) : script_(std::move(script)) {}
  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& /*thresholds*/) const override {
    return script_(frame);
  }

 private:
  Script script_;
};

/// Counts the micro-batches, and logs that count and the lightest box.
class CountingHook final : public StepHook {
 public:
  explicit CountingHook(double factor) : factor_(factor) {}

  std::vector<LossTerm> loss(const Step& step, const Outputs& outputs, Targets& /*targets*/) override {
    count_ = count_ + 1;
    float lightest = 1;
    for (const Sample& sample : step.samples) {
      for (const TargetBox& box : sample.boxes) lightest = std::min(lightest, box.weight);
    }
    return {{"count", count_},
            {"lightest", Tensor::full({}, lightest)},
            {"pull", mean(sigmoid(outputs.heatmap_logits)) * factor_}};
  }
  NamedTensors state() const override { return {{"count", count_}}; }
  void load_state(const NamedTensors& tensors, std::string_view /*origin*/) override {
    count_ = tensors.at("count");
  }

 private:
  double factor_;
  Tensor count_ = Tensor::zeros({});
};

struct OwnParts : FewLabels {
  OwnParts() {
    register_step_hook("counting", [](const Section& settings, const HookContext&) {
      return std::make_unique<CountingHook>(settings.get_or("factor", 1.0, kNotNegative));
    });
  }

  static void use_miner(const ScriptedMiner::Script& script) {
    register_miner("scripted", [script](const Section&, const std::vector<std::string>&) {
      return std::make_unique<ScriptedMiner>(script);
    });
  }

  TrainOptions options(const std::string& name, const Overrides& overrides) const {
    return {.model = source_folder() / "tests/support/tiny_model.yaml",
            .data = folder / "few",
            .out = folder / name,
            .overrides = Overrides{"train.epochs=2", "train.micro_batches=1"} + overrides,
            .earlier_run = EarlierRun::resume};
  }

  TrainOptions mining(const std::string& name, const Overrides& overrides = {}) const {
    return options(name, Overrides{"method.rounds.count=2", "method.teacher.min_score=0",
                                   "method.miner.type=scripted", "method.background.enabled=false"} +
                             overrides);
  }

  std::vector<double> logged(const std::string& name, const std::string& term) const {
    std::vector<double> values;
    for (const StepResult& step : read_metrics_log(folder / name / "metrics.jsonl"))
      values.push_back(std::map(step.terms.begin(), step.terms.end()).at(term));
    return values;
  }
};

TEST_CASE_FIXTURE(OwnParts,
                  "a miner sees each frame whole, and its weights reach the student and survive a stop") {
  std::vector<std::size_t> banks;
  use_miner([&](const MiningFrame& frame) {
    CHECK(frame.points().values == dataset->points(frame.index).values);
    CHECK(frame.given.size() + frame.other_boxes.size() == dataset->objects(frame.index).size());
    CHECK_FALSE(frame.candidates.empty());
    if (frame.index == 3) banks.push_back(frame.mined.size());
    return std::vector<PseudoLabel>{{{{12, 0, -1, 9, 9, 1, 0}, 0, 0.5F}, 0},
                                    {{{3, 0, -1, 1, 1, 1, 0}, 0, 0.5F}, 0.25F}};
  });
  const Overrides plain = {"method.counting={}", "augment.paste.counts=[]", "data.min_points=0"};
  train(mining("a", plain));
  CHECK(banks == std::vector<std::size_t>{0, 1});
  CHECK(record("a").frames[0].boxes.empty());
  REQUIRE(record("a").frames[3].boxes.size() == 1);
  CHECK(record("a").frames[3].boxes[0].weight == 0.25F);
  CHECK(logged("a", "lightest") == std::vector<double>{1, 1, 1, 0.25, 0.25, 0.25, 0.25});

  for (const std::int64_t last : {2, 4, 99}) {
    TrainOptions stopped = mining("b", plain);
    std::int64_t step = 0;
    stopped.on_step = [&](const StepResult& result) { step = result.step; };
    stopped.should_stop = [&] { return step >= last; };
    const TrainResult result = train(stopped);
    CHECK(result.was_stopped == (last < 7));
    CHECK(result.steps_taken == std::min<std::int64_t>(last, 7));
  }
  CHECK(logged("b", "count") == std::vector<double>{1, 2, 3, 4, 5, 6, 7});
  CHECK(same(kModelFile));
  CHECK(same(kMinedFile));
}

TEST_CASE_FIXTURE(OwnParts, "a bad box from a miner ends the run with its frame and its fault") {
  const std::vector<std::pair<PseudoLabel, const char*>> faults = {
      {{{{NAN, 0, 0, 1, 1, 1, 0}, 0, 1}}, "not finite"},
      {{{{9, 0, 0, 1, 0, 1, 0}, 0, 1}}, "no extent"},
      {{{kFarCorner, 3, 1}}, "label"},
      {{{kFarCorner, 0, 2}}, "score"},
      {{{kFarCorner, 0, 1}, -1}, "weight"}};
  for (const auto& fault : faults) {
    use_miner([&](const MiningFrame&) { return std::vector{fault.first}; });
    check_error([&] { train(mining("a")); }, {"frame 000000: box 1", fault.second});
  }
}

TEST_CASE_FIXTURE(
    OwnParts, "a hook's keys are checked and saved, and its loss moves the weights, also on full labels") {
  const auto weights_with = [&](const std::string& factor) {
    TrainOptions full = options(factor, {"method.counting.factor=" + factor});
    full.data = folder / "full";
    return read_model_file(train(full).model).weights.at("dense_head.linear.bias").to_vector<float>();
  };
  CHECK(weights_with("0") != weights_with("100"));
  CHECK(resolve_recipe({.model = "demo", .overrides = {"method.counting={}"}}).yaml().find("factor: 1") !=
        std::string::npos);
  check_error([&] { train(options("a", {"method.counting.facter=2"})); },
              {"method.counting.facter", "Did you mean 'method.counting.factor'"});
  check_error([&] { train(options("a", {"method.counting.factor=-2"})); },
              {"method.counting.factor", "at least 0"});
  check_error([&] { train(options("a", {"method.shuffle.enabled=true"})); },
              {"method.shuffle.enabled", "has none"});
  check_error(
      [] { register_step_hook("Rounds", [](const Section&, const HookContext&) { return nullptr; }); },
      {"cannot be called 'Rounds'"});
  check_error(
      [] { register_miner("a.b", [](const Section&, const std::vector<std::string>&) { return nullptr; }); },
      {"'a.b' cannot be the name"});
}

TEST_CASE_FIXTURE(OwnParts,
                  "a hook that gives a misshapen or doubled term, or reshapes the targets, is told so") {
  using Script = std::function<std::vector<LossTerm>(Targets&)>;
  struct ScriptedHook final : StepHook {
    explicit ScriptedHook(Script given) : script(std::move(given)) {}
    std::vector<LossTerm> loss(const Step& /*step*/, const Outputs& /*outputs*/, Targets& targets) override {
      return script(targets);
    }
    Script script;
  };
  const auto refused = [&](const Script& script, const char* words) {
    register_step_hook("faulty", [script](const Section&, const HookContext&) {
      return std::make_unique<ScriptedHook>(script);
    });
    check_error([&] { train(options("a", {"method.faulty={}"})); }, {words});
  };
  refused([](Targets&) { return std::vector<LossTerm>{{"two", Tensor::zeros({2})}}; },
          "'two' of the step hook faulty must be one float32");
  refused([](Targets&) { return std::vector<LossTerm>{{"heatmap", Tensor::zeros({})}}; },
          "two loss terms are called 'heatmap'");
  refused(
      [](Targets& targets) {
        targets.weights = Tensor::zeros({1});
        return std::vector<LossTerm>();
      },
      "targets' weights");
}

TEST_CASE_FIXTURE(OwnParts, "a model file that names an unknown part says which, and what registers it") {
  ModelFile model = read_model_file(train(options("a", {})).model);
  model.recipe.replace(model.recipe.find("type: centerpoint"), 17, "type: ellipses");
  write_model_file(folder / "other.safetensors", model);
  check_error([&] { Model(folder / "other.safetensors"); },
              {"other.safetensors", "model.type", "'ellipses'", "register_head"});
}

/// Two recordings of three frames, made up from a file called `ring`. Only the first frame of each has its
/// label.
class RingDataset final : public Dataset {
 public:
  explicit RingDataset(float distance) : box_{distance, 0, -1, 4, 2, 1.5F, 0} {}

  std::int64_t size() const override { return 6; }
  std::string name(std::int64_t frame) const override { return "ring" + std::to_string(frame); }
  std::string sequence(std::int64_t frame) const override { return frame % 2 == 0 ? "even" : "odd"; }
  PointCloud points(std::int64_t frame) const override { return simulate_scan(frame); }
  LabelStatus label_status(std::int64_t /*frame*/) const override { return LabelStatus::partial; }
  std::vector<LabelledObject> objects(std::int64_t frame) const override {
    return frame < 2 ? std::vector<LabelledObject>{{"Crate", box_}} : std::vector<LabelledObject>();
  }

 private:
  Box box_;
};

/// Copies the given boxes of a recording's first frame to all of its frames.
class CopyingMiner final : public Miner {
 public:
  std::vector<PseudoLabel> mine(const MiningFrame& /*frame*/,
                                const ClassValues& /*thresholds*/) const override {
    return {};
  }
  PerFrame<PseudoLabel> mine_sequence(std::span<const MiningFrame> frames,
                                      const ClassValues& /*thresholds*/) const override {
    REQUIRE(frames.size() == 3);
    CHECK(frames[2].index == frames[0].index + 4);
    return {frames.size(), {{{frames[0].given.at(0).box, 0, 1}}}};
  }
};

TEST_CASE_FIXTURE(OwnParts,
                  "a registered kind of dataset is recognised, fitted, mined by recording and labelled") {
  register_dataset_kind(
      "ring",
      {.recognises = [](const fs::path& path) { return is_present(path / "ring"); },
       .splits = [](const fs::path&, const DatasetOptions&) { return std::vector<std::string>{"train"}; },
       .open =
           [](const fs::path&, std::string_view, const DatasetOptions& given) {
             return std::make_unique<RingDataset>(std::any_cast<float>(given.own));
           },
       .read_options = [](const Section& data,
                          DatasetOptions& given) { given.own = data.get_or("distance", 5.0F, kPositive); }});
  register_miner("copying", [](const Section&, const std::vector<std::string>&) {
    return std::make_unique<CopyingMiner>();
  });
  write_file(folder / "rings/ring", "");
  TrainOptions rings = mining(
      "a", {"method.miner.type=copying", "data.distance=9", "augment.paste.counts=[]", "data.min_points=0"});
  rings.data = folder / "rings";
  const TrainResult result = train(rings);
  CHECK(Model(result.model).classes() == std::vector<std::string>{"Crate"});
  CHECK_FALSE(result.scores);

  const LabelResult labelled =
      label({.source = folder / "a", .data = folder / "rings", .out = folder / "labels"});
  CHECK(labelled.files == 6);
  CHECK(labelled.added.at("Crate") == 4);
  CHECK(read_box_file(folder / "labels/ring5.json", BoxRole::label).boxes.at(0).named.box.x == 9);
}

TEST_CASE_FIXTURE(OwnParts, "train reports its progress, and evaluate gives the scores that it ended with") {
  TrainOptions shown = options("a", {});
  std::vector<std::string> tasks;
  std::int64_t steps = 0;
  shown.reporter.on_progress = [&](const Progress& progress) {
    if (progress.begins) tasks.emplace_back(progress.task);
    if (progress.task == "Training") steps = progress.done;
  };
  Scores trained = train(shown).scores.value_or(Scores());
  CHECK(tasks == std::vector<std::string>{"Checking train", "Checking val", "Training", "Detecting"});
  CHECK(steps == 3);
  trained.bands.clear();
  REQUIRE_FALSE(trained.rows.empty());
  CHECK(evaluate({.model = folder / "a", .data = folder / "few"}).value_or(Scores()).json() ==
        trained.json());
  CHECK_THROWS_AS(train({.model = "demo"}), UsageError);
}

}  // namespace
}  // namespace lode::test
