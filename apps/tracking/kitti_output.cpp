#include "tracking/kitti_output.h"

#include <algorithm>
#include <map>

#include "data/kitti_tracks.h"
#include "engine/check.h"

namespace lode {
namespace {

/// By the track, and then by the scan.
using SeenBoxes = std::map<std::int64_t, std::map<std::int64_t, ImageBox>>;

SeenBoxes seen_boxes(const DetectedSequence& sequence, const PerFrame<TrackedBox>& tracked) {
  SeenBoxes seen;
  for (std::int64_t scan = 0; scan < std::ssize(tracked); ++scan) {
    const std::vector<ImageBox>& own = sequence.scans[scan].image_boxes;
    for (const TrackedBox& each : tracked[scan]) {
      if (each.detection >= 0 && !own.empty()) seen[each.track][scan] = own[each.detection];
    }
  }
  return seen;
}

/// A track begins and ends with a detection, so a gap has one on each side.
ImageBox interpolated(const std::map<std::int64_t, ImageBox>& seen, std::int64_t scan) {
  const auto after = seen.lower_bound(scan);
  if (after->first == scan) return after->second;
  const auto& [start, from] = *std::prev(after);
  const auto& [end, to] = *after;
  const double share = static_cast<double>(scan - start) / static_cast<double>(end - start);
  const auto between = [share](double a, double b) { return a + share * (b - a); };
  return {between(from.left, to.left), between(from.top, to.top), between(from.right, to.right),
          between(from.bottom, to.bottom)};
}

}  // namespace

std::string kitti_tracking_text(const DetectedSequence& sequence, const PerFrame<TrackedBox>& tracked,
                                std::span<const std::string> classes) {
  const Calibration axes_alone = {
      .lidar_to_camera = kCameraAxesToLidar.inverse(), .image_width = 1, .image_height = 1};
  const SeenBoxes seen = seen_boxes(sequence, tracked);
  std::string text;
  for (std::int64_t scan = 0; scan < std::ssize(tracked); ++scan) {
    const std::optional<Calibration>& camera = sequence.scans[scan].calibration;
    for (const TrackedBox& each : tracked[scan]) {
      if (!camera && !seen.contains(each.track))
        throw UsageError(
            "--format kitti needs a KITTI dataset or results in KITTI's form, since its boxes are in the "
            "camera's frame");
      KittiTrackedObject object = {to_kitti_object(each.box, camera.value_or(axes_alone)),
                                   sequence.scans[scan].number, each.track};
      if (!camera) object.image_box = interpolated(seen.at(each.track), scan);
      object.type = classes[each.label];
      object.score = each.score;
      if (object.image_box.area() > 0 && object.location.z > 0) text += format_kitti_track(object);
    }
  }
  return text;
}

}  // namespace lode
