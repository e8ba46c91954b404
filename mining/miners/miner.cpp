#include "miners/miners.h"

namespace lode {
namespace {

/// The same limits in every round, as CoIn++ has.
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
  }

  Figures set_limits(const RoundSurvey& /*round*/) const override { return limits_; }

 private:
  Figures limits_;
};

}  // namespace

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
