#pragma once

// Runs of the methods on a few simulated frames.

#include <map>

#include "data/simulator.h"
#include "detection/training.h"
#include "mining/budget.h"
#include "mining/methods.h"
#include "record/record.h"
#include "support/datasets.h"

namespace lode::test {

using Overrides = std::vector<std::string>;

inline Overrides operator+(Overrides first, const Overrides& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// An untrained teacher is sure of nothing, so only these limits let anything through.
inline Overrides eager(const std::string& method) {
  const Overrides rounds = {"method.rounds.count=2",         "method.rounds.length=1",
                            "method.burn_in.repeats=1",      "method.teacher.min_score=0",
                            "method.background.max_boxes=5", "method.background.min_score=0"};
  const Overrides fixed = {"method.miner.first_min_score=[0]", "method.miner.min_score=[0]",
                           "method.miner.min_consistency=[0]", "method.miner.min_points=[0]",
                           "method.teacher.views.rotations=[0]"};
  const std::map<std::string, Overrides> by_method = {
      {"coin", {"method.burn_in.repeats=1", "method.coin.start=0", "method.coin.similarity=0.5"}},
      {"coin++", rounds + fixed},
      {"lode", rounds + fixed},
      {"virconv-s", rounds + fixed},
      {"ss3d++", rounds + Overrides{"method.miner.candidate_score=0", "method.miner.fallback=[0, 0]",
                                    "method.miner.min_candidates=1000"}},
      {"hssda", rounds + Overrides{"method.miner.pair_overlap=0"}}};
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
  std::filesystem::path init;
  int steps = 1000;
  bool stops_while_preparing = false;
  int workers = 0;
  /// A built-in name, or a path in the checkout.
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
    const std::string model =
        choices.model.ends_with(".yaml") ? (source_folder() / choices.model).string() : choices.model;
    TrainingPlan plan(Recipe::compose({.model = model,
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

  TemporaryCache cache;
  WarningText warnings;
  TemporaryFolder folder;
  std::unique_ptr<Dataset> dataset;
};

}  // namespace lode::test
