#pragma once

#include <lode/detection/scores.h>
#include <lode/detection/shipped_models.h>
#include <lode/engine/device.h>
#include <lode/engine/log.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace lode {

class ProcessGroup;

/// The options of `lode eval`.
struct EvaluateOptions {
  /// Anything that find_model takes.
  std::string model;
  std::filesystem::path data;
  std::string split = "val";
  /// The kind of dataset. If empty, it is recognised from the folder.
  std::string dataset;
  /// Each "KEY=VALUE".
  std::vector<std::string> overrides;
  /// See ScoreSettings.
  std::vector<double> distances;
  /// Unless empty, this file gets the boxes as nuScenes' or Waymo's server takes them.
  std::filesystem::path submission;
  Device device;
  Reporter reporter;
  /// Set by run_cli under mpirun.
  const ProcessGroup* group = nullptr;
};

/// Checks every file of the split, detects in it, and scores the boxes. There are no scores if a submission
/// was made of unlabelled frames, nor in any process but the main one.
std::optional<Scores> evaluate(const EvaluateOptions& options);

/// The options of `lode score`.
struct ScoreOptions {
  /// "kitti", "lidar", "nuscenes" or "waymo".
  std::string protocol;
  /// A folder of label files, one such file, or a dataset.
  std::filesystem::path labels;
  /// A folder of result files named like the labels, one such file, or a submission.
  std::filesystem::path results;
  /// Of a dataset. If empty, val.
  std::string split;
  /// Each "NAME", or "NAME=IOU" with its strict overlap. If empty, kitti scores its three and lidar all.
  std::vector<std::string> classes;
  std::vector<double> distances;
};

/// Scores result files, whatever wrote them.
Scores score(const ScoreOptions& options);

}  // namespace lode
