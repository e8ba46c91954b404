#include <lode/data/dataset.h>
#include <lode/engine/log.h>

#include <map>
#include <utility>

#include "data/folders.h"
#include "data/kitti_tracks.h"
#include "data/stored_dataset.h"
#include "engine/check.h"
#include "metrics/benchmarks.h"

namespace lode {

std::vector<ScoredFrame<KittiObject>> kitti_sequence_frames(const Dataset& dataset,
                                                            const std::filesystem::path& results) {
  require(is_folder(results), "{}: there is no such folder", results.string());
  std::vector<ScoredFrame<KittiObject>> frames;
  std::string sequence;
  std::map<std::int64_t, std::vector<KittiObject>> by_scan;
  std::int64_t missing = 0;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (dataset.label_status(frame) == LabelStatus::none) continue;
    const std::filesystem::path shared = results / (dataset.sequence(frame) + ".txt");
    const std::filesystem::path own = results / (dataset.name(frame) + ".txt");
    if (std::exchange(sequence, dataset.sequence(frame)) != dataset.sequence(frame) && is_present(shared)) {
      by_scan.clear();
      for (const KittiTrackedObject& each : parse_kitti_tracks(TextTable(shared), BoxRole::result))
        by_scan[each.frame].push_back(each);
    }
    std::vector<KittiObject> found;
    if (is_present(shared)) {
      found = by_scan[static_cast<std::int64_t>(parse_number(own.stem().native()).value_or(-1))];
    } else if (is_present(own)) {
      found = parse_kitti_objects(TextTable(own), BoxRole::result);
    } else {
      ++missing;
    }
    frames.push_back({benchmark_of(dataset).kitti->camera_labels(frame), std::move(found)});
  }
  require(missing < std::ssize(frames),
          "{}: no labelled frame has results here, as SEQUENCE.txt or SEQUENCE/SCAN.txt", results.string());
  if (missing > 0)
    warn(fmt::format("{} of {} labelled frames have no result file in {} and count as having no detections",
                     missing, frames.size(), results.string()));
  return frames;
}

}  // namespace lode
