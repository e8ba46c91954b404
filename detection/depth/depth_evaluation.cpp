#include "data/depth.h"
#include "data/folders.h"
#include "depth/camera_frame.h"
#include "detection/depth_model.h"

namespace lode {

namespace {

CompletionScore& row_called(const std::string& name, CompletionScores& scores) {
  const auto row = std::ranges::find(scores, name, &CompletionScores::value_type::first);
  return row != scores.end() ? row->second : scores.emplace_back(name, CompletionScore()).second;
}

void add_rows(const std::string& group, const DepthNetwork& network, const CompletionTask& task,
              const Calibration& camera, const Image& image, CompletionScores& scores) {
  if (image.empty() && network.needs_image()) return;
  row_called(group + ": completion", scores)
      .add(task, complete_depth(project_scan(task.shown, camera), camera.focal_length(), image));
  const CompletedDepth found = network.complete(task.shown, camera, image);
  row_called(group + ": network", scores).add(task, found.depth);
  if (!found.confidence.empty())
    row_called(group + ": network, confident", scores).add(task, found.confident(kUsualConfidence));
}

}  // namespace

CompletionScores score_depth(const DepthModel& model, const Dataset& dataset, bool is_simulated,
                             const FrameProgress& progress) {
  CompletionScores scores;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    const CameraFrame view(dataset, frame);
    const Image image = view.image();
    const auto add = [&](const std::string& truth, const CompletionTask& task) {
      if (!image.empty()) add_rows(truth + ", with image", *model.network, task, view.camera, image, scores);
      add_rows(truth + (image.empty() ? ", no image" : ", image withheld"), *model.network, task, view.camera,
               {}, scores);
    };
    add("beams", hidden_beam_task(dataset, frame, view.camera));
    if (is_simulated && is_present(view.files.depth)) {
      const PointCloud scan = dataset.points(frame);
      add("pixels",
          {scan, view.files.dense_depth(scan, view.camera, {}, {.source = DepthSource::depth_map})});
    }
    if (progress) progress(frame + 1);
  }
  std::ranges::sort(scores, {}, &CompletionScores::value_type::first);
  require(std::ranges::any_of(scores, [](const auto& row) { return row.second.all.hidden() > 0; }),
          "nothing can be scored: none of the {} frames has {}points in the camera's view", dataset.size(),
          model.network->needs_image() ? "an image and " : "");
  return scores;
}

}  // namespace lode
