#pragma once

// The few scores by which runs are compared, and how much each owes to the choice of frames.

#include <lode/detection/scores.h>

#include <string>
#include <vector>

namespace lode {

struct Headline {
  std::string name;
  double value = 0;
  /// The value again on halves of the frames, which scatter as other frames would. Empty for fewer than four
  /// frames, and for a protocol that scores only whole splits.
  std::vector<double> halves;
};

struct Headlines {
  /// Such as "3D AP (R40), moderate".
  std::string measure;
  std::vector<Headline> list;
};

/// Each class's 3D AP, or else the protocol's overall figures. It fills in no halves.
Headlines headlines_of(const Scores& scores);

/// The same for the scores that score_detections gave for these arguments, with the halves.
Headlines headlines_of(const Scores& scores, const Dataset& dataset,
                       const std::vector<std::vector<Detection>>& detections, ScoreSettings settings);

}  // namespace lode
