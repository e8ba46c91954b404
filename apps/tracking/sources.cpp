#include "tracking/sources.h"

#include <algorithm>

#include "engine/check.h"
#include "engine/reporting.h"

namespace lode {
namespace {

constexpr double kUsualRate = 10;

Detection detection_of(const NamedBox& box, std::vector<std::string>& classes) {
  const auto label = std::ranges::find(classes, box.class_name) - classes.begin();
  if (label == std::ssize(classes)) classes.push_back(box.class_name);
  return {box.box, static_cast<int>(label), box.score};
}

std::vector<DetectedSequence> sequences_of(const Dataset& dataset, const Reporter& reporter,
                                           const std::function<void(std::int64_t, DetectedScan&)>& fill) {
  std::vector<DetectedSequence> sequences;
  for (const std::vector<std::int64_t>& frames : frames_by_sequence(dataset)) {
    DetectedSequence& sequence = sequences.emplace_back(
        DetectedSequence{dataset.sequence(frames[0]), {}, drives_of(dataset, frames, reporter)});
    for (const std::int64_t frame : frames) {
      const std::string name = dataset.name(frame);
      // A KITTI sequence may lack a few scans.
      const std::optional<double> number = parse_number(std::filesystem::path(name).filename().native());
      const bool is_numbered = dataset.calibration(frame) && number && *number >= 0 && *number < 1e9;
      sequence.scans.push_back(
          {.name = name,
           .number = is_numbered ? static_cast<std::int64_t>(*number) : std::ssize(sequence.scans),
           .calibration = dataset.calibration(frame)});
      fill(frame, sequence.scans.back());
    }
  }
  return sequences;
}

Drive without_poses(std::size_t scans) {
  Drive drive = {.poses = std::vector<Affine>(scans), .has_poses = false};
  for (std::size_t scan = 0; scan < scans; ++scan)
    drive.times.push_back(static_cast<double>(scan) / kUsualRate);
  return drive;
}

}  // namespace

Detections detect_in_drives(Pipeline& pipeline, const Dataset& dataset, const Reporter& reporter) {
  PerFrame<Detection> found = pipeline.detect(dataset, report_frames(reporter, "Detecting", dataset.size()));
  return {pipeline.data().input.classes,
          sequences_of(dataset, reporter, [&](std::int64_t frame, DetectedScan& scan) {
            scan.found = std::move(found[frame]);
          })};
}

Detections read_for_drives(const BoxFolder& results, const Dataset& dataset, const Reporter& reporter) {
  Detections all;
  std::int64_t missing = 0;
  all.sequences = sequences_of(dataset, reporter, [&](std::int64_t /*frame*/, DetectedScan& scan) {
    const std::optional<std::vector<StoredBox>> boxes = results.read(scan.name, scan.calibration);
    missing += boxes ? 0 : 1;
    for (const StoredBox& box : boxes.value_or(std::vector<StoredBox>()))
      scan.found.push_back(detection_of(box.named, all.classes));
  });
  require(missing < dataset.size(), "--results has no file for any of the drive's frames, such as {}",
          dataset.name(0));
  if (missing > 0)
    warn(
        fmt::format("{} of the {} scans have no result file, and so no detections", missing, dataset.size()));
  return all;
}

Detections read_without_drives(const BoxFolder& results) {
  Detections all;
  for (const auto& [name, objects] : results.sequences()) {
    DetectedSequence& sequence = all.sequences.emplace_back(DetectedSequence{name});
    for (const KittiTrackedObject& object : objects) {
      for (std::int64_t number = std::ssize(sequence.scans); number <= object.frame; ++number)
        sequence.scans.push_back({fmt::format("{}/{:06}", name, number), number});
      if (object.is_dont_care()) continue;
      DetectedScan& scan = sequence.scans[object.frame];
      scan.found.push_back(detection_of(
          {object.type, to_lidar_box(object, kCameraAxesToLidar), static_cast<float>(object.score)},
          all.classes));
      scan.image_boxes.push_back(object.image_box);
    }
  }
  std::map<std::string, DetectedSequence> by_folder;
  for (const std::string& name : results.frames()) {
    const std::string folder = std::filesystem::path(name).parent_path();
    std::vector<DetectedScan>& scans =
        by_folder.emplace(folder, DetectedSequence{folder.empty() ? "drive" : folder}).first->second.scans;
    scans.push_back({name, std::ssize(scans)});
    for (const StoredBox& box : results.read(name, std::nullopt).value_or(std::vector<StoredBox>()))
      scans.back().found.push_back(detection_of(box.named, all.classes));
  }
  for (auto& [folder, sequence] : by_folder) {
    // Beside KITTI's sequence files, an empty one is a sequence without detections.
    const bool is_empty =
        std::ranges::all_of(sequence.scans, [](const DetectedScan& scan) { return scan.found.empty(); });
    if (!is_empty || results.sequences().empty()) all.sequences.push_back(std::move(sequence));
  }
  for (DetectedSequence& sequence : all.sequences) sequence.drives = {without_poses(sequence.scans.size())};
  return all;
}

}  // namespace lode
