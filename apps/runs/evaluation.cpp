#include "runs/evaluation.h"

#include "apps/command.h"
#include "apps/progress.h"
#include "detection/metrics.h"
#include "engine/spelling.h"

namespace lode {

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
