#pragma once

// Writes a dataset's labels again, in the form that they were read in, with some taken away or some added.

#include <lode/data/dataset.h>

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "data/box_files.h"

namespace lode {

/// What stays of one frame's labels.
struct KeptLabels {
  LabelStatus status = LabelStatus::none;
  /// Indexes into Dataset::objects, ascending. A fully labelled frame keeps all, whatever this says.
  std::vector<std::int64_t> objects;
};

/// Makes `out`, which must be new or empty, a copy of the dataset in `folder` in which the frames of `split`
/// have only the kept labels. Scans are linked. The copy appears whole or not at all.
void write_with_fewer_labels(const std::filesystem::path& folder, const Dataset& split,
                             std::span<const KeptLabels> kept, const std::filesystem::path& out);

/// The names in a list like those of the dataset's splits.
std::vector<std::string> read_frame_list(const Dataset& dataset, const std::filesystem::path& list);

struct LabelFile {
  std::string name;
  std::string text;
};

/// The frame's own lines unchanged, and then a line with a score for each of `added`.
LabelFile completed_labels(const Dataset& dataset, std::int64_t frame, std::span<const NamedBox> added);

}  // namespace lode
