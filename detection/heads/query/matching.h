#pragma once

#include <lode/detection/scene.h>

#include <cstdint>
#include <span>
#include <vector>

#include "detection/candidates.h"

namespace lode {

/// The weights of what it costs to pair a query with a labelled box.
struct MatchingCosts {
  /// On the focal loss of the box's class as a positive, less that as a negative.
  double label = 0.15;
  /// On the distance along x and along y, each as a share of the map's extent.
  double distance = 0.25;
  /// On minus the 3D IoU. As published, that takes each z for the bottom of its box.
  double overlap = 0.25;
};

/// For each of one frame's queries, the index of its box or -1, so that as many are paired as can be, at the
/// least cost in all. `logits` has a row of classes for each query. A box whose centre is off the map gets
/// none.
std::vector<std::int64_t> match_queries(std::span<const ScoredBox> queries, std::span<const float> logits,
                                        std::span<const TargetBox> boxes, const MapGeometry& map,
                                        const MatchingCosts& costs);

}  // namespace lode
