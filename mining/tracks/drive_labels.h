#pragma once

// Mining through time: the detections and the given boxes of a whole drive become tracks, and each track
// labels every scan in which its object has points.

#include <lode/mining/miner.h>

#include <span>
#include <vector>

#include "data/drive.h"

namespace lode {

/// A given box, in its scan's frame.
struct GivenBox : Detection {
  std::int64_t track = kNoTrack;
};

/// The lists have an entry for each scan of the drive.
struct DriveEvidence {
  PerFrame<Detection> found;
  PerFrame<GivenBox> given;
};

struct TrackLimits {
  /// For each class, what a track without a given box must score.
  std::vector<double> min_scores;
  /// For each class, the points that a box needs.
  std::vector<double> min_points;
};

/// The labels of each of the frames, which are of one sequence, best first. Their tracks keep the numbers of
/// given boxes, and otherwise get new ones. No label repeats a given box.
PerFrame<PseudoLabel> label_through_time(std::span<const MiningFrame> frames, std::span<const Drive> drives,
                                         const TrackLimits& limits);

/// As a share of the typical score of its class. It lies below a single box's limit, since a track is seen
/// often.
inline constexpr double kTrackShare = 0.5;

}  // namespace lode
