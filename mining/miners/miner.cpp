#include <algorithm>

#include "miners/miners.h"

namespace lode {
namespace {

/// The same settings in every round, as CoIn++ has.
class FixedMiner final : public Miner {
 public:
  FixedMiner(const Section& section, const std::vector<std::string>& classes) {
    const auto read = [&](const char* key, const char* figure, std::vector<double> values, Limits limits) {
      read_by_class(section, key, values, limits);
      for (int label = 0; label < std::ssize(classes); ++label)
        limits_[figure].push_back(for_class(values, label));
    };
    read("min_score", kMinScore, {0.5}, kFraction);
    // Four of six views.
    read("min_consistency", kMinConsistency, {0.66}, kFraction);
    read("min_points", kMinPoints, {6}, kNotNegative);
    section.read("relative", is_relative_);
  }

  Figures set_limits(const RoundSurvey& round) const override {
    Figures limits = limits_;
    for (int label = 0; is_relative_ && label < std::ssize(limits[kMinScore]); ++label) {
      limits[kTypicalScore].push_back(typical_score(round, label));
      limits[kMinScore][label] *= limits[kTypicalScore].back();
    }
    return limits;
  }

 private:
  Figures limits_;
  bool is_relative_ = true;
};

}  // namespace

double typical_score(const RoundSurvey& round, int label) {
  constexpr float kSameObject = 0.3F;
  std::vector<float> of_class;
  std::vector<float> of_any;
  for (const SurveyedFrame& frame : round.frames) {
    for (const TargetBox& given : frame.given) {
      const auto found = std::ranges::find_if(frame.survey.sightings, [&](const Sighting& sighting) {
        return sighting.label == given.label && bev_iou(sighting.box, given.box) > kSameObject;
      });
      if (found == frame.survey.sightings.end()) continue;
      of_any.push_back(found->score);
      if (given.label == label) of_class.push_back(found->score);
    }
  }
  std::vector<float>& scores = of_class.empty() ? of_any : of_class;
  std::ranges::sort(scores);
  return scores.empty() ? 1 : scores[scores.size() / 2];
}

bool Miner::accepts(const Sighting& sighting, const Figures& limits) const {
  const auto limit = [&](const char* name) { return limits.at(name).at(sighting.label); };
  return sighting.score >= limit(kMinScore) && sighting.consistency >= limit(kMinConsistency) &&
         static_cast<double>(sighting.points) >= limit(kMinPoints);
}

std::unique_ptr<Miner> make_miner(const Section& section, const std::vector<std::string>& classes) {
  const std::string type = section.choice("type", {"fixed", "curriculum", "dual_thresholds"}, "fixed");
  if (type == "curriculum") return make_curriculum_miner(section, classes);
  if (type == "dual_thresholds") return make_dual_threshold_miner(section, classes);
  return std::make_unique<FixedMiner>(section, classes);
}

}  // namespace lode
