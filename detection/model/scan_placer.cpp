#include "detection/scan_placer.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/spelling.h"
#include "model/coverage.h"

namespace lode {

std::vector<Detection> ScanPlacer::detect(Sample scene, const DataSettings& data, bool needs_camera,
                                          const Detect& detect, const WarningScope::Handler& warn) {
  const auto tell = [&](const std::string& message) {
    std::string kind = message;
    std::erase_if(kind, [](char letter) { return letter < 'a' || letter == 'e'; });
    if (told_.insert(kind).second) warn(scene.name + ": " + message);
  };
  const TrainingFrame frame = data.places ? expected_.frame : TrainingFrame();
  PlacedScan placed =
      place_scan(scene.points, {data.placing.unit, data.placing.up, frame.ground_height}, scene.calibration);
  if (!placed.problem.empty()) tell(placed.problem);
  placed.placement.apply(scene.points);
  if (scene.calibration) scene.calibration = placed.placement.apply(*scene.calibration);
  for (Calibration& camera : scene.other_cameras) camera = placed.placement.apply(camera);

  if (data.places && expected_.scales_intensities) {
    if (std::string step = match_intensities(scene.points, data, expected_.intensities); !step.empty())
      placed.steps.push_back(std::move(step));
  } else if (const auto& trained = expected_.intensities) {
    if (const auto found = measure_intensities(scene.points, data); found && found->is_unlike(*trained)) {
      tell(
          fmt::format("its intensities span {:.4g} to {:.4g}, but the model was trained on {:.4g} to {:.4g}, "
                      "so expect poor boxes. "
                      "Scale them with --set data.intensity_scale=X (now {}), or use a model trained with "
                      "data.fields: [x, y, z]",
                      found->low, found->high, trained->low, trained->high, data.intensity_scale));
    }
  }

  const auto detect_part = [&](const PointCloud& part) {
    return &part == &scene.points ? detect(scene) : detect({.name = scene.name, .points = part});
  };
  std::vector<Detection> found = needs_camera || placed.is_misread
                                     ? detect(scene)
                                     : cover_scan(scene.points, frame, data.input, detect_part, placed.steps);
  if (!placed.steps.empty())
    tell(
        fmt::format("to suit the model, Lode {}. The boxes are in the scan's own coordinates. --set "
                    "data.place=false turns this off",
                    join(placed.steps, "; ")));
  for (Detection& each : found) each = placed.placement.undo(each);
  return found;
}

}  // namespace lode
