#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "data/registry.h"
#include "miners/miners.h"
#include "record/record.h"

namespace lode {
namespace {

Registry<std::function<MakeMiner>>& miners() {
  static Registry<std::function<MakeMiner>> registry("miner", "register_miner",
                                                     {{"fixed", make_fixed_miner},
                                                      {"curriculum", make_curriculum_miner},
                                                      {"dual_thresholds", make_dual_threshold_miner},
                                                      {"tracks", make_track_miner}});
  return registry;
}

bool is_own_figure(const std::string& name) {
  return name == kDeletedShare || name == kMinScoreToDelete || name == kTrust;
}

}  // namespace

void register_miner(const std::string& name, std::function<MakeMiner> make) {
  require(make != nullptr, "the miner '{}' needs a function that makes it", name);
  miners().add(name, std::move(make));
}

std::unique_ptr<Miner> make_miner(const Section& settings, const std::vector<std::string>& classes) {
  std::unique_ptr<Miner> miner = miners().chosen_by(settings, "type", "fixed")(settings, classes);
  if (miner == nullptr)
    settings.reject("type", "the function that was registered under this name made nothing");
  return miner;
}

std::vector<Box> MiningFrame::known() const {
  std::vector<Box> boxes = other_boxes;
  std::ranges::transform(given, std::back_inserter(boxes), &TargetBox::box);
  std::ranges::transform(mined, std::back_inserter(boxes), &PseudoLabel::box);
  return boxes;
}

double typical_score(const MiningRound& round, int label) {
  constexpr float kSameObject = 0.3F;
  std::vector<float> of_class;
  std::vector<float> of_any;
  for (const MiningFrame& frame : round.frames) {
    for (const TargetBox& given : frame.given) {
      const auto found = std::ranges::find_if(frame.candidates, [&](const Candidate& candidate) {
        return candidate.label == given.label && bev_iou(candidate.box, given.box) > kSameObject;
      });
      if (found == frame.candidates.end()) continue;
      of_any.push_back(found->score);
      if (given.label == label) of_class.push_back(found->score);
    }
  }
  std::vector<float>& scores = of_class.empty() ? of_any : of_class;
  std::ranges::sort(scores);
  return scores.empty() ? 1 : scores[scores.size() / 2];
}

ClassValues Miner::thresholds(const MiningRound& round) const {
  ClassValues values;
  for (int label = 0; label < round.classes; ++label)
    values[kTypicalScore].push_back(typical_score(round, label));
  return values;
}

PerFrame<PseudoLabel> Miner::mine_sequence(std::span<const MiningFrame> frames,
                                           const ClassValues& thresholds) const {
  PerFrame<PseudoLabel> labels;
  for (const MiningFrame& frame : frames) labels.push_back(mine(frame, thresholds));
  return labels;
}

std::vector<PseudoLabel> reaching_thresholds(const MiningFrame& frame, const ClassValues& thresholds) {
  std::vector<PseudoLabel> labels;
  for (const Candidate& candidate : frame.candidates) {
    const auto least = [&](const char* name) { return thresholds.at(name).at(candidate.label); };
    if (candidate.score >= least(kMinScore) && candidate.consistency >= least(kMinConsistency) &&
        static_cast<double>(candidate.points) >= least(kMinPoints))
      labels.push_back({static_cast<const Detection&>(candidate)});
  }
  return labels;
}

void require_sound_thresholds(const ClassValues& thresholds, const MiningRound& round) {
  for (const auto& [name, values] : thresholds) {
    require(!is_own_figure(name), "the miner named a threshold '{}', which Lode uses itself", name);
    require(std::ssize(values) == round.classes,
            "the miner's threshold '{}' has {} values, but there are {} classes", name, values.size(),
            round.classes);
    require(round.earlier.empty() || round.earlier.back().contains(name),
            "the miner gave the threshold '{}' in this round, but not in the one before", name);
  }
  if (round.earlier.empty()) return;
  for (const auto& [name, values] : round.earlier.back()) {
    require(thresholds.contains(name) || is_own_figure(name),
            "the miner gave the threshold '{}' in the round before, but not in this one", name);
  }
}

void require_sound_labels(std::span<const PseudoLabel> labels, const MiningFrame& frame, int classes) {
  for (std::size_t index = 0; index < labels.size(); ++index) {
    const PseudoLabel& each = labels[index];
    const auto expect = [&](bool holds, std::string_view fault) {
      if (!holds) fail("frame {}: box {} that the miner gave {}", frame.name(), index + 1, fault);
    };
    expect(is_finite(each.box) && std::isfinite(each.velocity.x + each.velocity.y), "is not finite");
    expect(each.box.length > 0 && each.box.width > 0 && each.box.height > 0, "has no extent");
    expect(each.label >= 0 && each.label < classes, "has a label that is none of the model's classes");
    expect(each.score >= 0 && each.score <= 1, "has a score outside 0 to 1");
    expect(each.track >= kNoTrack, "has a negative track");
    expect(each.weight >= 0 && std::isfinite(each.weight), "has a weight that is negative or not finite");
  }
}

}  // namespace lode
