#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

#include "detection/training.h"

namespace lode {

struct TrainingJob {
  std::filesystem::path data;
  /// A folder of further scans, of which every so many are taken as unlabelled frames. May be empty.
  std::filesystem::path unlabelled;
  std::int64_t unlabelled_stride = 1;
  /// A model file to start from. May be empty.
  std::filesystem::path init;
  /// The fully labelled dataset, by which the report judges the mining. May be empty.
  std::filesystem::path truth;
  /// A model file that the results are shown beside. May be empty.
  std::filesystem::path baseline;
  bool prints_results = true;
  std::optional<std::int64_t> workers;
  std::optional<std::int64_t> checkpoint_every;
  std::optional<std::int64_t> validate_every;
  Team team;
};

/// Checks the data, trains, scores on the val split if there is one, and writes the report. After Ctrl-C it
/// throws Interrupted.
void run_training_job(TrainingPlan& plan, const RunFolder& folder, const TrainingJob& job);

/// The part of a team's other processes in that.
void assist_training_job(TrainingPlan& plan, const TrainingJob& job);

}  // namespace lode
