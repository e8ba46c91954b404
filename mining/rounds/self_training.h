#pragma once

#include <lode/mining/miner.h>

#include <memory>
#include <vector>

#include "detection/method.h"
#include "record/record.h"
#include "rounds/stream.h"
#include "rounds/teacher.h"

namespace lode {

struct RoundSettings {
  std::int64_t count = 10;
  /// All rounds together, as multiples of the recipe's epochs and learning rate.
  double length = 1;
  double rate = 1;
  /// Whether boxes join the bank, and in how many rounds at the start they do not yet.
  bool mine = true;
  std::int64_t wait = 0;
  /// Whether each round empties the bank first. Otherwise it only grows.
  bool renew = false;
  bool paste_mined = true;
  /// Whether the unlabelled frames take part.
  bool unlabelled = true;
  /// Whether a class that the teacher is unsure of has fewer of its boxes mined, and fewer deleted.
  bool weigh_classes = false;
};

/// The stages after the burn-in. Before each round a teacher detects in the frames, a miner adds to the bank
/// and the doubtful points are marked; the student then trains on the scenes that result.
class SelfTraining {
 public:
  SelfTraining(const Section& recipe, const Pipeline& student);

  /// They are numbered from 1.
  std::vector<Stage> plan(const TrainingContext& context);
  void begin_stage(const Stage& stage) { teacher_.restart(stage.steps); }
  void begin_round(const Stage& stage, const std::function<void(double)>& progress);
  std::unique_ptr<const SampleSource> samples(const Stage& stage);
  void after_step(std::int64_t step) { teacher_.follow(step); }

  NamedTensors state() const;
  void load_state(const NamedTensors& tensors, std::string_view origin);
  MinedFile results(const std::string& recipe) const;

 private:
  const std::vector<std::int64_t>& frames_of(const Stage& stage) const { return tasks_.at(stage.number - 1); }
  /// What the teacher found in the frames of a round.
  struct Predictions {
    std::vector<MiningFrame> frames;
    PerFrame<Prediction> suspects;
  };

  /// With the given labels and the bank's.
  Sample read_scene(std::int64_t frame) const;
  /// All but the candidates.
  MiningFrame mining_frame(std::int64_t frame, RandomKey key) const;
  Sample confident_scene(std::int64_t frame, RandomKey key);
  /// The processes share the work, and each gets all results. So they all set the same thresholds and banks.
  Predictions predict(std::span<const std::int64_t> frames, RandomKey key,
                      const std::function<void(double)>& progress);
  void mine(std::vector<MiningFrame> frames, const ClassValues& thresholds);
  /// Those whose points stay in any case.
  std::vector<Box> settled_boxes(const Sample& scene, std::int64_t frame) const;
  void add_to_bank(const MiningFrame& frame, std::span<const PseudoLabel> labels);
  /// Returns the share of the points.
  double mark_doubtful_points(std::span<const std::int64_t> frames, const PerFrame<Prediction>& suspects,
                              const ClassValues& thresholds);
  int class_count() const { return static_cast<int>(classes_.names.size()); }
  CutOuts given_objects(const Stage& stage) const;
  CutOuts objects_to_paste(const Stage& stage) const;

  const ClassList& classes_;
  RoundSettings rounds_;
  StreamSettings stream_;
  BackgroundSettings background_;
  std::unique_ptr<Miner> miner_;
  Teacher teacher_;

  std::unique_ptr<const TrainingContext> context_;
  /// The frames of each stage.
  std::vector<std::vector<std::int64_t>> tasks_;
  MiningRecord record_;
  std::vector<std::int32_t> scan_digests_;
};

}  // namespace lode
