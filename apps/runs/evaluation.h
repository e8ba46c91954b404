#pragma once

#include <lode/data/dataset.h>
#include <lode/detection/scores.h>

#include <string>

#include "detection/pipeline.h"

namespace lode {

/// A run's options, for the frames that it is scored on.
DatasetOptions options_for_scoring(DatasetOptions options);

/// The model's own settings, or the lidar protocol if the dataset is of another kind than they need.
ScoreSettings scoring_for(const Pipeline& pipeline, const Dataset& dataset);

/// Detects in every frame, with a progress bar, and scores the boxes. For `distances`, see ScoreSettings. The
/// team's other processes must call Pipeline::detect meanwhile.
Scores evaluate(Pipeline& pipeline, const Dataset& dataset, const std::vector<double>& distances = {},
                const Team& team = {});

}  // namespace lode
