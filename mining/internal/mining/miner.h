#pragma once

// A miner decides which of the teacher's boxes become labels.

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "mining/record.h"
#include "mining/teacher.h"

namespace lode {

struct SurveyedFrame {
  /// The given objects, of any class, and those in the bank.
  std::vector<Box> known;
  Survey survey;
  std::vector<TargetBox> given;
};

struct RoundSurvey {
  std::span<const SurveyedFrame> frames;
  /// The figures of the rounds before.
  std::span<const Figures> earlier;
  /// The rounds before, over rounds.count. In streaming it passes 1.
  double progress = 0;
};

/// The limits that every miner sets. A box joins the bank if it reaches them all.
inline constexpr const char* kMinScore = "least score";
inline constexpr const char* kMinConsistency = "least consistency";
inline constexpr const char* kMinPoints = "fewest points";
/// Only reported: the unit of relative limits.
inline constexpr const char* kTypicalScore = "score of given objects";

/// The median score with which the teacher finds the given objects of a class: of any class if it finds none
/// of those, and 1 if it finds none at all. A model that has learnt unlabelled objects as background scores
/// all objects low, and one that has not scores them high, so a limit means more as a share of this.
double typical_score(const RoundSurvey& round, int label);

class Miner {
 public:
  virtual ~Miner() = default;

  /// This round's limits, and whatever else later rounds need.
  virtual Figures set_limits(const RoundSurvey& round) const = 0;
  virtual bool accepts(const Sighting& sighting, const Figures& limits) const;

  /// Whether boxes that are too unsure for the bank are still learnt from, found anew for each sample.
  virtual bool has_ambiguous_level() const { return false; }
  /// The weight of such a box, or 0 if it is not one.
  virtual float ambiguous_weight(const Sighting& /*sighting*/, const Figures& /*limits*/) const { return 0; }
};

/// The miner that the section's `type` names.
std::unique_ptr<Miner> make_miner(const Section& section, const std::vector<std::string>& classes);

}  // namespace lode
