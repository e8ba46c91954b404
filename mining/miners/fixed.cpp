#include "detection/class_lists.h"
#include "miners/miners.h"

namespace lode {
namespace {

/// Thresholds that the recipe sets, as CoIn++ has.
class FixedMiner final : public Miner {
 public:
  FixedMiner(const Section& section, int classes) : classes_(classes) {
    read_by_class(section, "first_min_score", first_min_score_, kFraction);
    read_by_class(section, "min_score", min_score_, kFraction);
    read_by_class(section, "min_consistency", min_consistency_, kFraction);
    read_by_class(section, "min_points", min_points_, kNotNegative);
    section.read("relative", is_relative_);
  }

  ClassValues thresholds(const MiningRound& round) const override {
    ClassValues values;
    for (int label = 0; label < classes_; ++label) {
      const double unit = is_relative_ ? typical_score(round, label) : 1;
      if (is_relative_) values[kTypicalScore].push_back(unit);
      values[kMinScore].push_back(unit *
                                  for_class(round.earlier.empty() ? first_min_score_ : min_score_, label));
      values[kMinConsistency].push_back(for_class(min_consistency_, label));
      values[kMinPoints].push_back(for_class(min_points_, label));
    }
    return values;
  }

  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& thresholds) const override {
    return reaching_thresholds(frame, thresholds);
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

std::unique_ptr<Miner> make_fixed_miner(const Section& settings, const std::vector<std::string>& classes) {
  return std::make_unique<FixedMiner>(settings, static_cast<int>(classes.size()));
}

}  // namespace lode
