#pragma once

#include <lode/mining/miner.h>

namespace lode {

/// The miner that the section's `type` names.
MakeMiner make_miner;

MakeMiner make_fixed_miner;
MakeMiner make_track_miner;
MakeMiner make_curriculum_miner;
MakeMiner make_dual_threshold_miner;

// Every built-in miner sets these thresholds.
inline constexpr const char* kMinScore = "least score";
inline constexpr const char* kMinConsistency = "least consistency";
inline constexpr const char* kMinPoints = "fewest points";

/// The candidates that reach all three.
std::vector<PseudoLabel> reaching_thresholds(const MiningFrame& frame, const ClassValues& thresholds);

// What a registered miner gives goes into files and kernels, so it is checked first.
void require_sound_thresholds(const ClassValues& thresholds, const MiningRound& round);
void require_sound_labels(std::span<const PseudoLabel> labels, const MiningFrame& frame, int classes);

}  // namespace lode
