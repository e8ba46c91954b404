#include "runs/evaluation.h"

#include <array>

#include "apps/progress.h"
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

Scores evaluate(Pipeline& pipeline, const Dataset& dataset, const std::vector<double>& distances) {
  ScoreSettings settings = pipeline.scoring();
  settings.distances = distances;
  ProgressBar bar("Detecting", dataset.size(), "frames");
  return score_detections(dataset, pipeline.detect(dataset, bar.callback()), settings);
}

}  // namespace lode
