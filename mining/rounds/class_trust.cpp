#include "rounds/class_trust.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "data/geometry.h"

namespace lode {
namespace {

bool lies_on_given(const Box& box, const MiningFrame& frame) {
  return std::ranges::any_of(frame.given,
                             [&](const TargetBox& given) { return bev_iou(box, given.box) > 0; });
}

}  // namespace

std::vector<double> class_trust(const MiningRound& round) {
  constexpr double kFewestToJudge = 20;
  std::vector<std::optional<double>> shares(round.classes);
  double highest = 0;
  for (int label = 0; label < round.classes; ++label) {
    const double typical = typical_score(round, label);
    double doubtful = 0;
    double sure = 0;
    for (const MiningFrame& frame : round.frames) {
      for (const Candidate& candidate : frame.candidates) {
        if (candidate.label != label || lies_on_given(candidate.box, frame)) continue;
        doubtful += candidate.score >= kDoubtfulShare * typical ? 1 : 0;
        sure += candidate.score >= kSureShare * typical ? 1 : 0;
      }
    }
    if (doubtful < kFewestToJudge) continue;
    shares[label] = sure / doubtful;
    highest = std::max(highest, sure / doubtful);
  }
  std::vector<double> trust;
  trust.reserve(shares.size());
  for (const std::optional<double>& share : shares)
    trust.push_back(share && highest > 0 ? *share / highest : 1);
  return trust;
}

void keep_trusted(std::span<const MiningFrame* const> frames, PerFrame<PseudoLabel>& labels,
                  std::span<const double> trust) {
  for (std::size_t index = 0; index < frames.size(); ++index) {
    std::erase_if(labels[index], [&](const PseudoLabel& each) {
      return each.track == kNoTrack && lies_on_given(each.box, *frames[index]);
    });
  }
  for (int label = 0; label < std::ssize(trust); ++label) {
    const auto is_judged = [&](const PseudoLabel& each) {
      return each.label == label && each.track == kNoTrack;
    };
    std::vector<float> scores;
    for (const std::vector<PseudoLabel>& frame : labels) {
      for (const PseudoLabel& each : frame) {
        if (is_judged(each)) scores.push_back(each.score);
      }
    }
    std::ranges::sort(scores, std::greater());
    const auto kept = static_cast<std::size_t>(std::ceil(trust[label] * static_cast<double>(scores.size())));
    if (kept >= scores.size()) continue;
    for (std::vector<PseudoLabel>& frame : labels)
      std::erase_if(frame,
                    [&](const PseudoLabel& each) { return is_judged(each) && each.score <= scores[kept]; });
  }
}

}  // namespace lode
