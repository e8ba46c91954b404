// SS3D++'s three filters (Liu et al.), its Eqs. 14 to 16 with the thresholds of its section 4.2.2.

#include "data/geometry.h"
#include "miners/breakpoints.h"
#include "miners/miners.h"

namespace lode {
namespace {

/// d0 of Eq. 22, which the first round measures and the others hand on.
constexpr const char* kFirstPoints = "first mean points";

class CurriculumMiner final : public Miner {
 public:
  CurriculumMiner(const Section& section, int classes) : classes_(classes) {
    section.read("loss_filter", loss_filter_);
    section.read("consistency_filter", consistency_filter_);
    section.read("density_filter", density_filter_);
    section.read("candidate_score", candidate_score_, kFraction);
    section.read("relative", is_relative_);
    section.read("min_points", min_points_, kNotNegative);
    section.read("density_until", density_until_, {.low = 0, .high = 1, .excludes_low = true});
    section.read("bin_width", bin_width_, {0.001, 0.5});
    section.read("bins", bins_, {1, 1000});
    section.read("min_candidates", min_candidates_, {.low = 1});
    section.read("fallback", fallback_, kFraction);
  }

  ClassValues thresholds(const MiningRound& round) const override {
    ClassValues chosen;
    for (int label = 0; label < classes_; ++label) {
      const double unit = is_relative_ ? typical_score(round, label) : 1;
      if (is_relative_) chosen[kTypicalScore].push_back(unit);
      const double least = candidate_score_ * unit;
      const Candidates found = candidates_of(round, label, least);
      const bool has_histogram = std::ssize(found.scores) >= min_candidates_;
      const auto breakpoint = [&](const std::vector<double>& values, double floor, double fallback) {
        return has_histogram ? steepest_fall(values, bin_width_, bins_, floor) : std::max(floor, fallback);
      };
      chosen[kMinScore].push_back(loss_filter_ ? breakpoint(found.scores, least, fallback_[0] * unit)
                                               : least);
      chosen[kMinConsistency].push_back(consistency_filter_ ? breakpoint(found.consistencies, 0, fallback_[1])
                                                            : 0);

      const double first =
          round.earlier.empty() ? found.mean_points : round.earlier.back().at(kFirstPoints)[label];
      chosen[kFirstPoints].push_back(first);
      chosen[kMinPoints].push_back(
          density_filter_ ? density_limit(first, min_points_, round.progress / density_until_) : min_points_);
    }
    return chosen;
  }

  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& thresholds) const override {
    return reaching_thresholds(frame, thresholds);
  }

 private:
  struct Candidates {
    std::vector<double> scores;
    std::vector<double> consistencies;
    double mean_points = 0;
  };

  // Known objects are none: the teacher has learnt them by heart, and they would hold the thresholds up.
  Candidates candidates_of(const MiningRound& round, int label, double min_score) const {
    Candidates found;
    for (const MiningFrame& frame : round.frames) {
      const std::vector<Box> known = frame.known();
      for (const Candidate& candidate : frame.candidates) {
        if (candidate.label != label || candidate.score < min_score || overlaps_any(candidate.box, known))
          continue;
        found.scores.push_back(candidate.score);
        found.consistencies.push_back(candidate.consistency);
        found.mean_points += static_cast<double>(candidate.points);
      }
    }
    if (!found.scores.empty()) found.mean_points /= static_cast<double>(found.scores.size());
    return found;
  }

  int classes_;
  bool loss_filter_ = true;
  bool consistency_filter_ = true;
  bool density_filter_ = true;
  double candidate_score_ = 0.85;
  bool is_relative_ = true;
  double min_points_ = 5;
  double density_until_ = 0.8;
  double bin_width_ = 0.05;
  std::int64_t bins_ = 6;
  std::int64_t min_candidates_ = 50;
  /// The least score and consistency of a class with too few candidates for a histogram.
  std::array<double, 2> fallback_ = {0.9, 0.7};
};

}  // namespace

std::unique_ptr<Miner> make_curriculum_miner(const Section& settings,
                                             const std::vector<std::string>& classes) {
  return std::make_unique<CurriculumMiner>(settings, static_cast<int>(classes.size()));
}

}  // namespace lode
