#include <algorithm>

#include "detection/class_lists.h"
#include "miners/miners.h"

namespace lode {
namespace {

/// Limits that the recipe sets, as CoIn++ has.
class FixedMiner final : public Miner {
 public:
  FixedMiner(const Section& section, int classes) : classes_(classes) {
    read_by_class(section, "first_min_score", first_min_score_, kFraction);
    read_by_class(section, "min_score", min_score_, kFraction);
    read_by_class(section, "min_consistency", min_consistency_, kFraction);
    read_by_class(section, "min_points", min_points_, kNotNegative);
    section.read("relative", is_relative_);
  }

  Figures set_limits(const RoundSurvey& round) const override {
    Figures limits;
    for (int label = 0; label < classes_; ++label) {
      const double unit = is_relative_ ? typical_score(round, label) : 1;
      if (is_relative_) limits[kTypicalScore].push_back(unit);
      limits[kMinScore].push_back(unit *
                                  for_class(round.earlier.empty() ? first_min_score_ : min_score_, label));
      limits[kMinConsistency].push_back(for_class(min_consistency_, label));
      limits[kMinPoints].push_back(for_class(min_points_, label));
    }
    return limits;
  }

 private:
  int classes_;
  // The first teacher was taught that the unlabelled objects are background, and scores them below the given
  // ones. Later teachers were not, and have learnt the bank's mistakes besides.
  std::vector<double> first_min_score_ = {0.6};
  std::vector<double> min_score_ = {0.9};
  /// Four of six views.
  std::vector<double> min_consistency_ = {0.66};
  std::vector<double> min_points_ = {6};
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
  return std::make_unique<FixedMiner>(section, static_cast<int>(classes.size()));
}

}  // namespace lode
