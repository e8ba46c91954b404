#pragma once

// The files of completed labels, in each form that `lode label` writes.

#include <lode/data/dataset.h>
#include <lode/detection/detector.h>

#include "data/box_files.h"
#include "data/zip_archive.h"

namespace lode {

// Not .txt, which a reader of labels would take for a frame.
inline constexpr const char* kModelLabelledNote = "MODEL-LABELLED.md";

/// Fails for a name that is none of these, or empty.
void require_label_format(const std::string& format);

struct CompletedLabels {
  /// The note comes first, so that no added box ever lies there unmarked.
  std::vector<FileToWrite> files;
  /// Those that hold boxes.
  std::int64_t label_files = 0;
};

/// `own` is the dataset in `folder` as its files have it, and must outlive the result. Without a format, the
/// form is that of its labels.
CompletedLabels completed_files(const std::filesystem::path& folder, const Dataset& own,
                                const PerFrame<NamedBox>& added, const std::string& format);

}  // namespace lode
