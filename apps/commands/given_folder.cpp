#include "commands/given_folder.h"

#include "cli/command.h"
#include "data/stored_dataset.h"
#include "engine/check.h"

namespace lode {

std::unique_ptr<Dataset> open_given_dataset(const std::filesystem::path& folder, std::string_view split,
                                            const Pipeline* pipeline, const ColumnsOption& columns) {
  DatasetOptions options = pipeline != nullptr ? pipeline->data().dataset : DatasetOptions();
  if (options.kind != recognise_dataset(folder)) options = {.virtual_points = options.virtual_points};
  options.columns = columns.names(options.columns);
  options.labels = LabelStatus::partial;
  return open_dataset(folder, split, options);
}

void refuse_calibrations_for_dataset(const std::filesystem::path& path) {
  if (!keeps_scans_apart(path)) return;
  throw UsageError(
      fmt::format("{}: a dataset has its own calibration, so --calib is only for scans. Leave it out, or "
                  "name the folder of the scans",
                  path.string()));
}

}  // namespace lode
