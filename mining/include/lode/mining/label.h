#pragma once

#include <lode/data/sample.h>
#include <lode/detection/shipped_models.h>
#include <lode/engine/device.h>
#include <lode/engine/log.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace lode {

/// The options of `lode label`. The first three are needed.
struct LabelOptions {
  /// The folder of a run, for the boxes that it mined, or anything that find_model takes.
  std::string source;
  std::filesystem::path data;
  /// A new or empty folder, unless `overwrite` lets it replace what an earlier call wrote there.
  std::filesystem::path out;
  bool overwrite = false;
  /// If empty, the frames for training.
  std::string split;
  /// Whether the label files hold every object, unless the dataset records it.
  LabelStatus labels = LabelStatus::partial;
  /// The default for a model is 3/4 of the score that it gives the dataset's own labels.
  std::optional<double> min_score;
  /// The fully labelled dataset, to judge the added boxes by.
  std::filesystem::path truth;
  /// Each "KEY=VALUE".
  std::vector<std::string> overrides;
  Device device;
  Reporter reporter;
  /// Asked often, from when the files are being written. True makes it return, with `out` as it was.
  std::function<bool()> should_stop;
  /// The form of the label files. If empty, that of the dataset's own.
  std::string format;
};

struct LabelResult {
  std::int64_t files = 0;
  /// The number of model-labelled boxes of each class.
  std::map<std::string, std::int64_t> added;
  /// The same in a line, with their precision and recall if `truth` was given.
  std::string summary;
  bool was_stopped = false;
};

/// Writes a label file for each frame: its own labels unchanged, and then the model-labelled boxes.
/// The files appear together, once all are written.
LabelResult label(const LabelOptions& options);

}  // namespace lode
