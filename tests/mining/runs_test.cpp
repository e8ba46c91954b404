// Whole runs of the methods, with a detector too small to learn anything.

#include <doctest/doctest.h>

#include <map>

#include "data/geometry.h"
#include "detection/metrics_log.h"
#include "detection/model_file.h"
#include "mining/few_labels.h"
#include "support/devices.h"
#include "support/errors.h"

namespace lode::test {
namespace {

TEST_CASE(
    "each method gives the same bits when it is stopped at every step and while every round is prepared") {
  for (const std::string method : {"coin", "coin++", "ss3d++", "hssda", "lode"}) {
    CAPTURE(method);
    const FewLabels data;
    {
      const ThreadCountScope threads(2);
      CHECK(data.run("a", method, {.workers = 2}).steps == (method == "coin" ? 3 : 3 + 4));
    }
    const ThreadCountScope threads(1);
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
                  "the burn-in repeats labelled frames in place of unlabelled ones, up to a limit") {
  const auto burn_in_steps = [&](const std::string& name, const Overrides& overrides) {
    // 12 epochs in batches of 2: the rounds take 24 steps, over all four frames.
    return run(name, "lode", {.overrides = Overrides{"train.epochs=12"} + overrides, .steps = 1}).steps - 24;
  };
  // Three frames are labelled.
  CHECK(burn_in_steps("once", {}) == 18);
  CHECK(burn_in_steps("limited", {"method.burn_in.repeats=1.1"}) == 20);
  CHECK(burn_in_steps("filled", {"method.burn_in.repeats=5"}) == 24);
  CHECK(burn_in_steps("longer", {"method.burn_in.repeats=5", "method.burn_in.length=2"}) == 48);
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

TEST_CASE_FIXTURE(FewLabels, "coin++ ends CoIn with the burn-in, unless the recipe keeps it on") {
  const auto steps_with_coin = [&](const std::string& name, const Overrides& overrides) {
    run(name, "coin++", {.overrides = overrides});
    std::vector<std::int64_t> steps;
    for (const StepResult& result : read_metrics_log(folder / name / "metrics.jsonl")) {
      const std::map<std::string, double> terms(result.terms.begin(), result.terms.end());
      if (terms.contains("lpcont")) steps.push_back(result.step);
    }
    return steps;
  };
  CHECK(steps_with_coin("a", {}) == std::vector<std::int64_t>{1, 2, 3});
  CHECK(steps_with_coin("b", {"method.coin.in_rounds=true"}).size() == 3 + 4);
}

TEST_CASE_FIXTURE(FewLabels, "a method refuses a dataset that has nothing to mine") {
  dataset = open_dataset(folder / "full", "train");
  check_error([&] { run("a", "coin"); }, {"the method coin", "--labels partial"});
}

}  // namespace
}  // namespace lode::test
