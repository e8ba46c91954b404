#include "runs/evaluation.h"

#include <array>

#include "apps/command.h"
#include "apps/progress.h"
#include "data/stored_dataset.h"
#include "detection/metrics.h"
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

DatasetOptions options_for_scoring(DatasetOptions options) {
  // A plain dataset may have had to take its val frames from among the partly labelled ones.
  if (options.kind != "plain") options.labels = LabelStatus::full;
  return options;
}

ScoreSettings scoring_for(const Pipeline& pipeline, const Dataset& dataset) {
  ScoreSettings settings = pipeline.scoring();
  if (!protocol_suits(settings.protocol, dataset)) settings.protocol = "lidar";
  return settings;
}

Scores evaluate(Pipeline& pipeline, const Dataset& dataset, const std::vector<double>& distances,
                const Team& team) {
  ScoreSettings settings = scoring_for(pipeline, dataset);
  settings.distances = distances;
  ProgressBar bar("Detecting", dataset.size(), "frames");
  return score_detections(dataset, pipeline.detect(dataset, bar.callback(), team), settings);
}

}  // namespace lode
