// HSSDA's hierarchical supervision (Liu et al., CVPR 2023): its Algorithm 1, and the levels of its
// section 3.4.

#include <algorithm>
#include <array>

#include "engine/spelling.h"
#include "miners/breakpoints.h"
#include "miners/miners.h"

namespace lode {
namespace {

struct Measure {
  const char* high;
  const char* low;
  /// Both thresholds, where too few known objects were found to set them.
  double fallback;
  float (*of)(const Candidate&);
};

constexpr std::array<Measure, 3> kMeasures = {{
    {kMinScore, "least score, ambiguous", 0.99, [](const Candidate& each) { return each.score; }},
    {"least objectness", "least objectness, ambiguous", 0.95,
     [](const Candidate& each) { return each.objectness; }},
    {kMinConsistency, "least consistency, ambiguous", 0.93,
     [](const Candidate& each) { return each.consistency; }},
}};

bool exceeds(const Candidate& candidate, const ClassValues& thresholds, const char* Measure::* level) {
  return std::ranges::all_of(kMeasures, [&](const Measure& measure) {
    // Fused views often agree on nearly all known objects. The limit is then 1, which nothing could exceed.
    const float value = measure.of(candidate);
    return value >= 1 || value > thresholds.at(measure.*level).at(candidate.label);
  });
}

class DualThresholdMiner final : public Miner {
 public:
  DualThresholdMiner(const Section& section, const std::vector<std::string>& classes)
      : is_never_ambiguous_(classes.size()) {
    section.read("pair_overlap", pair_overlap_, kFraction);
    section.read("min_points", min_points_, kNotNegative);
    section.read("ambiguous", ambiguous_);
    uses_jenks_ = section.choice("breaks", {"two_means", "jenks"}, "two_means") == "jenks";
    for (const std::string& name :
         section.get_or<std::vector<std::string>>("never_ambiguous", {"Pedestrian"})) {
      if (const std::optional<int> label = ClassList{classes}.label_of(name)) {
        is_never_ambiguous_[*label] = true;
      } else if (nearest_name(name, classes)) {
        section.reject("never_ambiguous",
                       "'" + name + "' is no class of this model" + suggestion(name, classes));
      }
    }
  }

  ClassValues thresholds(const MiningRound& round) const override {
    ClassValues values;
    for (int label = 0; label < std::ssize(is_never_ambiguous_); ++label) {
      for (const Measure& measure : kMeasures) {
        const DualThresholds dual = split(pool(round, label, measure), measure);
        values[measure.low].push_back(dual.low);
        values[measure.high].push_back(dual.high);
      }
      values[kMinPoints].push_back(min_points_);
    }
    return values;
  }

  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& thresholds) const override {
    std::vector<PseudoLabel> labels;
    for (const Candidate& each : frame.candidates) {
      if (exceeds(each, thresholds, &Measure::high) && static_cast<double>(each.points) >= min_points_)
        labels.push_back({static_cast<const Detection&>(each)});
    }
    return labels;
  }

  bool mines_each_step() const override { return ambiguous_; }

  /// The ambiguous level: too unsure for the bank, but still learnt from.
  std::vector<PseudoLabel> mine_for_step(const MiningFrame& frame,
                                         const ClassValues& thresholds) const override {
    std::vector<PseudoLabel> labels;
    for (const Candidate& each : frame.candidates) {
      if (!is_never_ambiguous_[each.label] && exceeds(each, thresholds, &Measure::low))
        labels.push_back({static_cast<const Detection&>(each), each.score * each.objectness});
    }
    return labels;
  }

 private:
  /// How the teacher measures the objects that are known to be there. One that the second view missed says
  /// nothing of consistency.
  std::vector<double> pool(const MiningRound& round, int label, const Measure& measure) const {
    std::vector<double> values;
    for (const MiningFrame& frame : round.frames) {
      const std::vector<Box> known = frame.known();
      for (const Candidate& candidate : frame.candidates) {
        if (candidate.label != label || measure.of(candidate) == 0) continue;
        float overlap = 0;
        for (const Box& box : known) overlap += bev_iou(box, candidate.box);
        if (overlap >= pair_overlap_) values.push_back(measure.of(candidate));
      }
    }
    return values;
  }

  DualThresholds split(std::vector<double> values, const Measure& measure) const {
    if (values.size() <= 2) return {measure.fallback, measure.fallback};
    return uses_jenks_ ? natural_breaks(std::move(values)) : two_means(std::move(values));
  }

  std::vector<bool> is_never_ambiguous_;
  float pair_overlap_ = 0.5F;
  double min_points_ = 6;
  bool ambiguous_ = true;
  bool uses_jenks_ = false;
};

}  // namespace

std::unique_ptr<Miner> make_dual_threshold_miner(const Section& settings,
                                                 const std::vector<std::string>& classes) {
  return std::make_unique<DualThresholdMiner>(settings, classes);
}

}  // namespace lode
