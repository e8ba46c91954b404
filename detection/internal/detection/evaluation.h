#pragma once

// What `evaluate` shares with training and labelling.

#include <lode/data/dataset.h>
#include <lode/detection/scores.h>
#include <lode/engine/log.h>

#include <optional>
#include <string>

#include "data/dataset_check.h"
#include "detection/pipeline.h"

namespace lode {

/// Reads every file of a split, and fails with the list of the bad ones.
DatasetCheck check_split(const Dataset& dataset, const std::string& split, const Reporter& reporter);

/// The same, but a kind that generates its frames has no files to check, and may have any number of frames.
DatasetCheck check_for_training(const Dataset& dataset, std::string_view kind, const std::string& split,
                                const Reporter& reporter);

/// A run's options, for the frames that it is scored on.
DatasetOptions options_for_scoring(DatasetOptions options);

/// The model's own settings, or the lidar protocol if the dataset is of another kind than they need.
ScoreSettings scoring_for(const Pipeline& pipeline, const Dataset& dataset);

/// Keeps all but the main process from warning of what each of them sees, until `end` is called.
class SharedWarnings {
 public:
  explicit SharedWarnings(const ProcessGroup& group) {
    if (!group.is_main()) silence_.emplace([](std::string_view /*message*/) {});
  }
  void end() { silence_.reset(); }

 private:
  std::optional<WarningScope> silence_;
};

/// Lets a plain dataset's scans lack the intensities, which placing then gives them.
DatasetOptions options_for_detecting(DatasetOptions options);

}  // namespace lode
