#pragma once

#include <lode/engine/log.h>
#include <lode/mining/miner.h>

#include <optional>

#include "detection/pipeline.h"

namespace lode {

struct ModelLabels {
  /// The model's, but with the dataset's own name for a class where that is a usual other one. On a drive,
  /// the classes of given boxes that the model lacks follow.
  ClassList classes;
  /// In the files' coordinates.
  PerFrame<PseudoLabel> boxes;
};

/// What a model finds with confidence. On a drive that is tracks.
ModelLabels label_with_model(Pipeline& model, const PlacedDataset& dataset, std::optional<double> min_score,
                             const Reporter& reporter);

}  // namespace lode
