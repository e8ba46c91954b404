#include "runs/dataset_checks.h"

#include <array>

#include "apps/command.h"
#include "apps/progress.h"
#include "data/stored_dataset.h"
#include "engine/spelling.h"

namespace lode {

DatasetCheck check_split(const Dataset& dataset, const std::string& split) {
  ProgressBar bar("Checking " + split, dataset.size(), "frames");
  return require_sound_dataset(dataset, bar.callback());
}

std::string status_counts(const std::map<LabelStatus, std::int64_t>& frames) {
  constexpr std::array kWords = {"fully labelled", "partly labelled", "unlabelled"};
  std::vector<std::string> parts;
  for (const auto& [status, count] : frames)
    parts.push_back(std::to_string(count) + " " + kWords.at(static_cast<std::size_t>(status)));
  return join(parts);
}

void print_remarks(const Dataset& dataset) {
  for (const std::string& remark : StoredDataset::of(dataset).remarks()) print_status(remark);
}

}  // namespace lode
