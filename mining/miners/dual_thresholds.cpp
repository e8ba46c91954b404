// HSSDA's hierarchical supervision (Liu et al., CVPR 2023): its Algorithm 1, and the levels of its
// section 3.4.

#include <algorithm>
#include <array>

#include "engine/spelling.h"
#include "miners/miners.h"
#include "mining/limits.h"

namespace lode {
namespace {

struct Measure {
  const char* high;
  const char* low;
  /// Both limits, where too few known objects were found to set them.
  double fallback;
  float (*of)(const Sighting&);
};

constexpr std::array<Measure, 3> kMeasures = {{
    {kMinScore, "least score, ambiguous", 0.99, [](const Sighting& each) { return each.score; }},
    {"least objectness", "least objectness, ambiguous", 0.95,
     [](const Sighting& each) { return each.objectness; }},
    {kMinConsistency, "least consistency, ambiguous", 0.93,
     [](const Sighting& each) { return each.consistency; }},
}};

bool exceeds(const Sighting& sighting, const Figures& limits, const char* Measure::* level) {
  return std::ranges::all_of(kMeasures, [&](const Measure& measure) {
    // Fused views often agree on nearly all known objects. The limit is then 1, which nothing could exceed.
    const float value = measure.of(sighting);
    return value >= 1 || value > limits.at(measure.*level).at(sighting.label);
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

  Figures set_limits(const RoundSurvey& round) const override {
    Figures limits;
    for (int label = 0; label < std::ssize(is_never_ambiguous_); ++label) {
      for (const Measure& measure : kMeasures) {
        const DualLimits dual = split(pool(round, label, measure), measure);
        limits[measure.low].push_back(dual.low);
        limits[measure.high].push_back(dual.high);
      }
      limits[kMinPoints].push_back(min_points_);
    }
    return limits;
  }

  bool accepts(const Sighting& sighting, const Figures& limits) const override {
    return exceeds(sighting, limits, &Measure::high) && static_cast<double>(sighting.points) >= min_points_;
  }

  bool has_ambiguous_level() const override { return ambiguous_; }

  float ambiguous_weight(const Sighting& sighting, const Figures& limits) const override {
    const bool is_ambiguous =
        !is_never_ambiguous_[sighting.label] && exceeds(sighting, limits, &Measure::low);
    return is_ambiguous ? sighting.score * sighting.objectness : 0;
  }

 private:
  /// How the teacher measures the objects that are known to be there. One that the second view missed says
  /// nothing of consistency.
  std::vector<double> pool(const RoundSurvey& round, int label, const Measure& measure) const {
    std::vector<double> values;
    for (const SurveyedFrame& frame : round.frames) {
      for (const Sighting& sighting : frame.survey.sightings) {
        if (sighting.label != label || measure.of(sighting) == 0) continue;
        float overlap = 0;
        for (const Box& box : frame.known) overlap += bev_iou(box, sighting.box);
        if (overlap >= pair_overlap_) values.push_back(measure.of(sighting));
      }
    }
    return values;
  }

  DualLimits split(std::vector<double> values, const Measure& measure) const {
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

std::unique_ptr<Miner> make_dual_threshold_miner(const Section& section,
                                                 const std::vector<std::string>& classes) {
  return std::make_unique<DualThresholdMiner>(section, classes);
}

}  // namespace lode
