#pragma once

// The SCAN_OR_DIR of `detect` and `view`, so that both take the same folders.

#include <lode/data/dataset.h>

#include <filesystem>
#include <memory>
#include <string_view>

#include "commands/columns.h"
#include "detection/pipeline.h"

namespace lode {

/// Opens a dataset as a model would read it, if there is one. A frame may lack its label file.
std::unique_ptr<Dataset> open_given_dataset(const std::filesystem::path& folder, std::string_view split,
                                            const Pipeline* pipeline, const ColumnsOption& columns);

/// Fails for a dataset that is more than a folder of scans.
void refuse_calibrations_for_dataset(const std::filesystem::path& path);

}  // namespace lode
