#include "tracks/drive_labels.h"

#include <algorithm>
#include <functional>
#include <map>

#include "data/box_files.h"
#include "data/geometry.h"
#include "rounds/rejections.h"
#include "tracks/object_points.h"
#include "tracks/object_tracks.h"

namespace lode {
namespace {

/// By the frame's place in the dataset.
using FrameIndex = std::map<std::int64_t, std::size_t>;

DriveEvidence evidence_for(const Drive& drive, std::span<const MiningFrame> frames, const FrameIndex& places,
                           std::span<const double> min_scores) {
  // Weaker detections than this would only mislead the tracker.
  constexpr double kWeakestShare = 0.3;
  DriveEvidence evidence = {PerFrame<Detection>(drive.size()), PerFrame<GivenBox>(drive.size())};
  for (std::int64_t scan = 0; scan < drive.size(); ++scan) {
    const MiningFrame& frame = frames[places.at(drive.frames[scan])];
    for (const Candidate& each : frame.candidates) {
      if (each.score >= kWeakestShare * min_scores[each.label] &&
          std::min({each.box.length, each.box.width, each.box.height}) > 0)
        evidence.found[scan].push_back({each.box, each.label, std::min(each.score, 0.999F)});
    }
    const std::vector<LabelledObject> objects = frame.dataset->objects(frame.index);
    for (const TargetBox& given : frame.given) {
      const auto own = std::ranges::find_if(
          objects, [&](const LabelledObject& object) { return iou_3d(object.box, given.box) > 0.99F; });
      evidence.given[scan].push_back(
          {{given.box, given.label, 1}, own == objects.end() ? kNoTrack : own->track});
    }
  }
  return evidence;
}

/// A parked object was there before the detector first saw it, and after. Its points must show for how long.
std::pair<std::int64_t, std::int64_t> scans_to_try(const Drive& drive, const ObjectTrack& object) {
  constexpr double kSurelyParked = 1;
  constexpr double kLongestExtension = 10;
  const double first = drive.times[object.path.first_scan];
  const double last = drive.times[object.last_scan()];
  const double more = object.path.is_parked && last - first >= kSurelyParked ? kLongestExtension : 0;
  return {std::ranges::lower_bound(drive.times, first - more) - drive.times.begin(),
          std::ranges::upper_bound(drive.times, last + more) - drive.times.begin() - 1};
}

/// By the scan. A label is in its scan's frame.
using TrackLabels = std::map<std::int64_t, PseudoLabel>;

/// Beyond its detections a track ends where its box has been empty for a while: the object has left, or not
/// yet come.
void trim(const Drive& drive, const ObjectTrack& object, TrackLabels& labels) {
  constexpr double kLongestAbsence = 2;
  double time = drive.times[object.last_scan()];
  auto after = labels.upper_bound(object.last_scan());
  for (; after != labels.end() && drive.times[after->first] - time <= kLongestAbsence; ++after)
    time = drive.times[after->first];
  labels.erase(after, labels.end());
  time = drive.times[object.path.first_scan];
  auto before = labels.lower_bound(object.path.first_scan);
  for (; before != labels.begin() && time - drive.times[std::prev(before)->first] <= kLongestAbsence;
       --before)
    time = drive.times[std::prev(before)->first];
  labels.erase(labels.begin(), before);
}

std::vector<TrackLabels> labels_of(const Dataset& dataset, const Drive& drive,
                                   std::span<const ObjectTrack> objects, const TrackLimits& limits) {
  std::vector<TrackLabels> labels(objects.size());
  std::vector<std::pair<std::int64_t, std::int64_t>> spans;
  for (const ObjectTrack& object : objects) spans.push_back(scans_to_try(drive, object));
  for (std::int64_t scan = 0; scan < drive.size(); ++scan) {
    const PointCloud points = dataset.points(drive.frames[scan]);
    const PointGrid grid(points);
    const Affine to_scan = drive.poses[scan].inverse();
    for (std::size_t index = 0; index < objects.size(); ++index) {
      if (scan < spans[index].first || scan > spans[index].second) continue;
      const ObjectTrack& object = objects[index];
      const std::int64_t step =
          std::clamp(scan, object.path.first_scan, object.last_scan()) - object.path.first_scan;
      Detection box =
          moved({object.path.boxes[step], object.label, object.score, object.path.velocities[step]}, to_scan);
      const auto count = static_cast<float>(points_above_ground(grid, box.box));
      if (count < std::max(limits.min_points[object.label], 1.0)) continue;
      // The track vouches for the object, and the points for its being visible here.
      box.score *= count / (count + 2);
      labels[index][scan] = {box, 1, object.track};
    }
  }
  for (std::size_t index = 0; index < objects.size(); ++index) trim(drive, objects[index], labels[index]);
  return labels;
}

/// Two tracks in one place are one object, or one of them is none. The weaker goes whole if that is its usual
/// state.
void settle_overlaps(std::span<const ObjectTrack> objects, std::vector<TrackLabels>& labels,
                     std::int64_t scans) {
  std::vector<std::size_t> order(objects.size());
  for (std::size_t index = 0; index < order.size(); ++index) order[index] = index;
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t index) { return objects[index].score; });
  PerFrame<Box> taken(scans);
  for (const std::size_t index : order) {
    TrackLabels& own = labels[index];
    const std::size_t lost =
        std::erase_if(own, [&](const auto& entry) { return is_taken(entry.second, taken[entry.first]); });
    if (lost > own.size() && objects[index].given.empty()) own.clear();
    for (const auto& [scan, label] : own) taken[scan].push_back(label.box);
  }
}

/// A teacher is sure of whatever it has been trained on, right or wrong. So a box keeps the score under which
/// it was first mined, and one that is new in a later round has the least score of a track.
void keep_first_scores(std::span<const MiningFrame> frames, const TrackLimits& limits,
                       PerFrame<PseudoLabel>& labels) {
  constexpr float kSameObject = 0.3F;
  if (std::ranges::all_of(frames, [](const MiningFrame& frame) { return frame.mined.empty(); })) return;
  for (std::size_t place = 0; place < frames.size(); ++place) {
    const std::vector<PseudoLabel>& earlier = frames[place].mined;
    for (PseudoLabel& each : labels[place]) {
      const auto own = std::ranges::find_if(earlier, [&](const PseudoLabel& other) {
        return other.label == each.label && bev_iou(other.box, each.box) > kSameObject;
      });
      each.score = own != earlier.end()
                       ? own->score
                       : std::min(each.score, static_cast<float>(limits.min_scores[each.label]));
    }
  }
}

std::int64_t first_free_track(std::span<const MiningFrame> frames) {
  std::int64_t free = 0;
  for (const MiningFrame& frame : frames) {
    for (const LabelledObject& object : frame.dataset->objects(frame.index)) {
      if (object.track < kFirstNamedTrack) free = std::max(free, object.track + 1);
    }
  }
  return free;
}

}  // namespace

PerFrame<PseudoLabel> label_through_time(std::span<const MiningFrame> frames, std::span<const Drive> drives,
                                         const TrackLimits& limits) {
  const Dataset& dataset = *frames.front().dataset;
  FrameIndex places;
  for (std::size_t place = 0; place < frames.size(); ++place) places[frames[place].index] = place;
  PerFrame<ObjectTrack> objects;
  SizeCorrection correction;
  for (const Drive& drive : drives) {
    objects.push_back(find_objects(dataset, drive, evidence_for(drive, frames, places, limits.min_scores),
                                   limits.min_scores));
    for (const ObjectTrack& object : objects.back()) correction.learn_from(object);
  }

  PerFrame<PseudoLabel> result(frames.size());
  std::int64_t next_track = first_free_track(frames);
  for (std::size_t part = 0; part < drives.size(); ++part) {
    const Drive& drive = drives[part];
    for (ObjectTrack& object : objects[part]) {
      correction.apply(drive, object);
      if (object.track == kNoTrack) object.track = next_track++;
    }
    std::vector<TrackLabels> labels = labels_of(dataset, drive, objects[part], limits);
    settle_overlaps(objects[part], labels, drive.size());
    for (std::size_t index = 0; index < labels.size(); ++index) {
      for (const Observation& given : objects[part][index].given) labels[index].erase(given.scan);
      for (const auto& [scan, label] : labels[index]) result[places.at(drive.frames[scan])].push_back(label);
    }
  }
  keep_first_scores(frames, limits, result);
  for (std::vector<PseudoLabel>& frame : result)
    std::ranges::stable_sort(frame, std::greater(), &PseudoLabel::score);
  return result;
}

}  // namespace lode
