#pragma once

// Which of a miner's labels may not be added to a frame.

#include <lode/mining/miner.h>

#include <span>

namespace lode {

/// Whether one of the known boxes leaves no room for it. A tracked box may graze its neighbours.
bool is_taken(const PseudoLabel& label, std::span<const Box> known);

bool is_rejected(const Box& box, std::span<const LabelledObject> rejected);

/// Leaves out the labels that a person has rejected, each with its whole track. The frames are of one
/// recording.
void drop_rejected(std::span<const MiningFrame> frames, PerFrame<PseudoLabel>& labels);
/// The same for all frames of a dataset.
void drop_rejected(const Dataset& dataset, PerFrame<PseudoLabel>& labels);

}  // namespace lode
