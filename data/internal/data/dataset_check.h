#pragma once

#include <lode/data/dataset.h>

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace lode {

std::vector<std::string> frame_names(const Dataset& dataset);

/// What a reading of every file of a split found.
struct DatasetCheck {
  /// One for each fault that would stop a run.
  std::vector<std::string> errors;
  std::vector<std::string> warnings;
  /// Single labels that look wrong. Any large dataset has some, so a run does not show them.
  std::vector<std::string> doubts;
  std::int64_t points = 0;
  std::map<std::string, std::int64_t> objects_by_class;
  std::map<LabelStatus, std::int64_t> frames_by_status;
  /// A digest of the frames' names, points, labels and label statuses. It is the same for a copy in another
  /// place.
  std::uint64_t fingerprint = 0;
  /// The same without any virtual points, which a model adds to the frames that it is scored on.
  std::uint64_t scan_fingerprint = 0;
};

/// Told how many frames are done.
using FrameProgress = std::function<void(std::int64_t done)>;

/// With `first_frames`, it reads no more than so many.
DatasetCheck check_dataset(const Dataset& dataset, const FrameProgress& progress = {},
                           std::optional<std::int64_t> first_frames = {});

/// The check before a run: passes the warnings on, and fails with the list of all errors if there is one.
DatasetCheck require_sound_dataset(const Dataset& dataset, const FrameProgress& progress = {},
                                   std::optional<std::int64_t> first_frames = {});

/// One warning for all frames of these datasets whose virtual points lack an image. A null one is passed
/// over.
void warn_of_missing_images(std::initializer_list<const Dataset*> datasets);
void warn_of_missing_images(std::int64_t lacking, std::int64_t frames);

}  // namespace lode
