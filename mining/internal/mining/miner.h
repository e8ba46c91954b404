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
