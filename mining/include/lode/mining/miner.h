#pragma once

// In each round of self-training a teacher detects in the training frames. A miner decides which of its
// boxes, the candidates, become pseudo-labels for the student to learn from.

#include <lode/data/dataset.h>
#include <lode/data/recipe.h>
#include <lode/detection/detector.h>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace lode {

struct Candidate : Prediction {
  /// The best IoU from above with a box of its class in a second view of the scan, or the share of the fused
  /// views that found it.
  float consistency = 0;
  /// The measured points inside it.
  std::int64_t points = 0;
};

struct PseudoLabel : Detection {
  /// Multiplies its share of the loss. A box of weight 0 is left out, and one below 1 is not pasted.
  float weight = 1;
  std::int64_t track = kNoTrack;
};

struct MiningFrame {
  /// The training frames, and this one's place among them.
  const Dataset* dataset = nullptr;
  std::int64_t index = 0;
  /// The labelled objects of the classes that are trained, and those of other classes.
  std::vector<TargetBox> given;
  std::vector<Box> other_boxes;
  /// What the rounds so far have left in the instance bank.
  std::vector<PseudoLabel> mined;
  /// All that the teacher found from `method.teacher.min_score` on, by falling score.
  std::vector<Candidate> candidates;
  /// For a miner that draws at random.
  RandomKey key;

  std::string name() const { return dataset->name(index); }
  /// Each call reads the scan, so that a round need not hold them all.
  PointCloud points() const { return dataset->points(index); }
  /// The boxes of `other_boxes`, `given` and `mined`.
  std::vector<Box> known() const;
};

/// Named values, such as thresholds, each with one number for every class.
using ClassValues = std::map<std::string, std::vector<double>>;

struct MiningRound {
  std::span<const MiningFrame> frames;
  /// The thresholds of the rounds before.
  std::span<const ClassValues> earlier;
  /// The rounds before, over `method.rounds.count`. In streaming it passes 1.
  double progress = 0;
  int classes = 0;
};

/// The median score with which the teacher finds the given objects of a class: of any class if it finds none
/// of those, and 1 if it finds none at all. A model that has learnt unlabelled objects as background scores
/// all objects low, and one that has not scores them high, so a threshold means more as a share of this.
double typical_score(const MiningRound& round, int label);
inline constexpr const char* kTypicalScore = "score of given objects";

/// It keeps no state. What it must remember goes into the thresholds, which a run saves and its report shows.
class Miner {
 public:
  virtual ~Miner() = default;

  /// Called first in each round, and must give the same names every time. As it stands it gives
  /// kTypicalScore.
  virtual ClassValues thresholds(const MiningRound& round) const;

  /// The frame's new pseudo-labels, the best first. They need not be candidates. Lode drops those that
  /// overlap a given box, one in the bank, or an earlier one of this list, and all of a fully labelled frame.
  virtual std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& thresholds) const = 0;
  /// One list for each frame of a recording (Dataset::sequence), in order. As it stands it calls `mine` for
  /// each.
  virtual PerFrame<PseudoLabel> mine_sequence(std::span<const MiningFrame> frames,
                                              const ClassValues& thresholds) const;

  /// If so, the teacher detects afresh in each sample, and `mine_for_step` adds labels that last for that
  /// step.
  virtual bool mines_each_step() const { return false; }
  virtual std::vector<PseudoLabel> mine_for_step(const MiningFrame& /*frame*/,
                                                 const ClassValues& /*thresholds*/) const {
    return {};
  }
};

/// Takes the recipe's section `method.miner`, and reads its own keys there.
using MakeMiner = std::unique_ptr<Miner>(const Section& settings, const std::vector<std::string>& classes);

/// For `method.miner.type`. It replaces any miner of that name.
void register_miner(const std::string& name, std::function<MakeMiner> make);

}  // namespace lode
