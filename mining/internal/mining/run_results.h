#pragma once

// results.json: what a finished run was given, what it mined and how it scored.

#include <lode/detection/scores.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "detection/headlines.h"

namespace lode {

struct GivenLabels {
  std::int64_t frames = 0;
  std::int64_t labelled_frames = 0;
  /// Of the trained classes. Frames that are generated on demand are not counted.
  std::optional<std::int64_t> boxes;
};

/// After the last round. The shares are in percent, and are known only from the withheld labels.
struct MinedClass {
  std::string name;
  std::int64_t boxes = 0;
  std::optional<double> precision, recall;
  /// Of the points of withheld objects: those that were deleted, or lie in a mined box.
  std::optional<double> point_recall;
};

struct RunResults {
  std::string model;
  std::string method;
  /// A shipped model's name, "another model" or "none".
  std::string start;
  std::int64_t seed = 0;
  /// Digests of all settings but the seed, and of the val frames with their labels.
  std::string settings;
  std::string val_frames;
  bool simulated = false;
  double seconds = 0;
  GivenLabels given;
  std::vector<MinedClass> mined;
  Headlines headlines;
  /// See StepHook::review.
  std::vector<std::pair<std::string, double>> hook_counts;
};

std::string results_json(const RunResults& results, const std::optional<Scores>& scores);

/// Takes a run's folder, or the file itself.
RunResults read_run_results(const std::filesystem::path& path);

}  // namespace lode
