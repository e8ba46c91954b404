// Whole runs of the methods, with a detector too small to learn anything.

#include <doctest/doctest.h>

#include <map>

#include "data/geometry.h"
#include "data/simulator.h"
#include "detection/metrics_log.h"
#include "detection/model_file.h"
#include "detection/training.h"
#include "mining/budget.h"
#include "mining/methods.h"
#include "mining/record.h"
#include "support/datasets.h"
#include "support/devices.h"
#include "support/errors.h"

namespace lode {
namespace {

namespace fs = std::filesystem;
using Overrides = std::vector<std::string>;

Overrides operator+(Overrides first, const Overrides& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// An untrained teacher is sure of nothing, so only these limits let anything through.
Overrides eager(const std::string& method) {
  const Overrides rounds = {"method.rounds.count=2", "method.rounds.length=1", "method.teacher.min_score=0",
                            "method.background.max_boxes=5", "method.background.min_score=0"};
  const Overrides fixed = {"method.miner.first_min_score=[0]", "method.miner.min_score=[0]",
                           "method.miner.min_consistency=[0]", "method.miner.min_points=[0]",
                           "method.teacher.views.rotations=[0]"};
  const std::map<std::string, Overrides> by_method = {
      {"coin", {"method.coin.start=0"}},
      {"coin++", rounds + fixed},
      {"lode", rounds + fixed},
      {"ss3d++", rounds + Overrides{"method.miner.candidate_score=0", "method.miner.fallback=[0, 0]",
                                    "method.miner.min_candidates=1000"}},
      {"hssda", rounds + Overrides{"method.burn_in.length=1", "method.miner.pair_overlap=0"}}};
  return by_method.at(method);
}

/// Stops after a number of steps, or while the round after them is prepared.
class Interrupter : public RunObserver {
 public:
  Interrupter(int steps, bool while_preparing) : steps_left_(steps), waits_(while_preparing) {}
  void on_step(const StepResult& /*result*/) override { --steps_left_; }
  void on_preparing(double /*share*/) override { waits_ = waits_ && steps_left_ > 0; }
  bool should_stop() override { return steps_left_ <= 0 && !waits_; }

 private:
  int steps_left_;
  bool waits_;
};

struct RunChoices {
  Overrides overrides;
  fs::path init;
  int steps = 1000;
  bool stops_while_preparing = false;
  int workers = 0;
  std::string model = "tests/support/tiny_model.yaml";
};

/// Four simulated frames: one fully labelled, two with a label each, and one unlabelled.
struct FewLabels {
  FewLabels() {
    write_simulated_dataset(folder / "full", {.train_frames = 4, .val_frames = 1, .max_distance = 24});
    const auto full = open_dataset(folder / "full", "train");
    std::vector<KeptLabels> kept = choose_labels(*full, {.classes = {{"Car", "Pedestrian", "Cyclist"}}});
    kept[0].status = LabelStatus::full;
    kept[3] = {};
    write_with_fewer_labels(folder / "full", *full, kept, folder / "few");
    dataset = open_dataset(folder / "few", "train");
  }

  RunOutcome run(const std::string& name, const std::string& method, const RunChoices& choices = {}) const {
    const Overrides small = {"train.epochs=2", "train.batch_size=2", "train.micro_batches=1"};
    TrainingPlan plan(Recipe::compose({.model = test::source_folder() / choices.model,
                                       .method = method,
                                       .overrides = small + (method.empty() ? Overrides() : eager(method)) +
                                                    choices.overrides}),
                      make_method, {});
    Interrupter observer(choices.steps, choices.stops_while_preparing);
    return train(plan, {*dataset, check_dataset(*dataset).fingerprint, choices.init},
                 RunFolder(folder / name, EarlierRun::resume), {.workers = choices.workers}, observer);
  }

  bool same(const std::string& file) const {
    return read_file(folder / "a" / file, 1 << 30) == read_file(folder / "b" / file, 1 << 30);
  }
  MiningRecord record(const std::string& name) const {
    return read_mined_file(folder / name / kMinedFile).record;
  }

  test::TemporaryCache cache;
  test::WarningText warnings;
  test::TemporaryFolder folder;
  std::unique_ptr<Dataset> dataset;
};

TEST_CASE("each method gives the same bits when it is stopped at every step and within every survey") {
  for (const std::string method : {"coin", "coin++", "ss3d++", "hssda", "lode"}) {
    CAPTURE(method);
    const FewLabels data;
    {
      const test::ThreadCountScope threads(2);
      CHECK(data.run("a", method, {.workers = 2}).steps == (method == "coin" ? 3 : 3 + 4));
    }
    const test::ThreadCountScope threads(1);
    for (int step = 0; !data.run("b", method, {.steps = 1}).finished(); ++step) {
      const bool round_is_next = method != "coin" && (step == 2 || step == 4);
      if (round_is_next)
        CHECK(data.run("b", method, {.steps = 0, .stops_while_preparing = true}).steps_taken == step + 1);
    }
    CHECK(data.same(kModelFile));
    CHECK(data.same("metrics.jsonl"));
    if (method != "coin") CHECK(data.same(kMinedFile));
  }
}

TEST_CASE_FIXTURE(FewLabels, "starting from the baseline's file skips the burn-in, and changes no weight") {
  run("baseline", "");
  run("a", "ss3d++");
  CHECK(run("b", "ss3d++", {.init = folder / "baseline" / kModelFile}).steps == 4);
  const NamedTensors expected = read_model_file(folder / "a" / kModelFile).weights;
  for (const auto& [name, weight] : read_model_file(folder / "b" / kModelFile).weights) {
    const bool is_same = weight.to_vector<double>() == expected.at(name).to_vector<double>();
    CHECK_MESSAGE(is_same, name);
  }
}

TEST_CASE_FIXTURE(FewLabels,
                  "the bank grows beside the given labels, and leaves a fully labelled frame alone") {
  run("a", "coin++", {.overrides = {"method.rounds.renew=false"}});
  const MiningRecord mined = record("a");
  CHECK(mined.frames[0].boxes.empty());
  CHECK(mined.frames[0].deleted.count() == 0);
  for (const std::int64_t frame : {1, 2, 3}) {
    REQUIRE_FALSE(mined.frames[frame].bank_in(0).empty());
    CHECK(mined.frames[frame].bank().size() == mined.frames[frame].boxes.size());
    std::vector<Box> known;
    for (const LabelledObject& object : dataset->objects(frame)) known.push_back(object.box);
    for (const Detection& each : mined.frames[frame].bank()) {
      CHECK_FALSE(overlaps_any(each.box, known));
      known.push_back(each.box);
    }
  }

  run("b", "coin++", {.overrides = {"method.rounds.renew=true", "method.rounds.unlabelled=false"}});
  CHECK(record("b").frames[1].boxes.front().removed == 1);
  CHECK(record("b").frames[3].boxes.empty());
}

TEST_CASE_FIXTURE(FewLabels, "rounds that mine and delete nothing still train") {
  CHECK(run("a", "coin++", {.overrides = {"method.teacher.min_score=1", "method.background.min_score=1"}})
            .finished());
  const MiningRecord mined = record("a");
  CHECK(mined.rounds.size() == 2);
  CHECK(mined.rounds[1].at(kDeletedShare) == std::vector{0.0});
  for (const MinedFrame& frame : mined.frames) CHECK(frame.boxes.empty());
}

TEST_CASE_FIXTURE(FewLabels, "a higher share of the given objects' score deletes fewer points") {
  const auto deleted = [&](const std::string& share) {
    run(share, "lode",
        {.overrides = {"method.rounds.mine=false", "method.background.max_boxes=500",
                       "method.background.min_share=" + share},
         .steps = 4});
    return record(share).rounds.at(0).at(kDeletedShare).at(0);
  };
  CHECK(deleted("1") < deleted("0"));
}

TEST_CASE_FIXTURE(FewLabels,
                  "streaming adds a stage for each batch of unlabelled frames, and resumes within it") {
  const Overrides stream = {"method.stream.batch=1", "method.stream.memory=1", "method.stream.rounds=2"};
  // The burn-in and the first task have three frames, and the second task has two.
  CHECK(run("a", "lode", {stream}).steps == 3 + 3 + 2);
  CHECK(record("a").frames[3].boxes.front().added == 2);
  run("b", "lode", {.overrides = stream, .steps = 7});
  run("b", "lode", {stream});
  CHECK(same(kModelFile));
}

TEST_CASE_FIXTURE(FewLabels, "CoIn, shuffling and mining work behind an anchor head and a second stage") {
  const Overrides parts = {"method.coin.start=0", "method.coin.similarity=0.5", "method.coin.mccont=0.5"};
  run("a", "hssda", {.overrides = parts, .model = "tests/mining/tiny_two_stages.yaml"});
  const StepResult last = read_metrics_log(folder / "a/metrics.jsonl").back();
  CHECK(last.step == 7);
  const std::map<std::string, double> terms(last.terms.begin(), last.terms.end());
  CHECK(terms.at("mccont") > 0);
  CHECK(terms.at("lpcont") > 0);
}

TEST_CASE_FIXTURE(FewLabels, "a method refuses a dataset that has nothing to mine") {
  dataset = open_dataset(folder / "full", "train");
  test::check_error([&] { run("a", "coin"); }, {"the method coin", "--labels partial"});
}

}  // namespace
}  // namespace lode
