#pragma once

// A teacher that knows a class gives its objects high scores and all else low ones. One that does not gives
// many middling scores, and its boxes of that class are mostly wrong. This needs no withheld label.
// Boxes on given objects count for nothing: the teacher knows those by heart, so they would be all the best.

#include <lode/mining/miner.h>

#include <span>
#include <vector>

namespace lode {

/// As shares of a class's typical score.
inline constexpr double kDoubtfulShare = 0.3;
inline constexpr double kSureShare = 0.75;

/// For each class, the share of its doubtful or better candidates that are sure, over the highest such share
/// among the classes. A class with too few candidates to tell gets 1.
std::vector<double> class_trust(const MiningRound& round);

/// Keeps of each class only the best-scored share `trust` of the labels. Those of a track all stay, since
/// time has vouched for them.
void keep_trusted(std::span<const MiningFrame* const> frames, PerFrame<PseudoLabel>& labels,
                  std::span<const double> trust);

}  // namespace lode
