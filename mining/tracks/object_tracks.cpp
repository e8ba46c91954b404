#include "tracks/object_tracks.h"

#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "tracks/following.h"
#include "tracks/object_points.h"

namespace lode {
namespace {

/// Two boxes of one scan cannot be one object, so the earlier tracklet keeps its own.
void merge_into(Tracklet& tracklet, const Tracklet& other) {
  tracklet.insert(tracklet.end(), other.begin(), other.end());
  std::ranges::stable_sort(tracklet, {}, &Observation::scan);
  const auto repeats = std::ranges::unique(tracklet, {}, &Observation::scan);
  tracklet.erase(repeats.begin(), repeats.end());
}

/// The user's own track numbers outrank the tracker: it is cut between two numbers, and joined by one.
void add_objects(const Tracklet& tracklet, const DriveEvidence& evidence, std::vector<ObjectTrack>& objects) {
  std::vector<ObjectTrack> pieces(1);
  for (const Observation& each : tracklet) {
    const std::vector<GivenBox>& given = evidence.given[each.scan];
    if (each.detection >= std::ssize(given)) {
      pieces.back().found.push_back(each);
      continue;
    }
    const std::int64_t track = given[each.detection].track;
    if (track != kNoTrack && pieces.back().track != kNoTrack && track != pieces.back().track)
      pieces.emplace_back();
    pieces.back().given.push_back(each);
    pieces.back().track = std::max(pieces.back().track, track);
  }
  for (ObjectTrack& piece : pieces) {
    const auto same = piece.track == kNoTrack ? objects.end()
                                              : std::ranges::find(objects, piece.track, &ObjectTrack::track);
    if (same == objects.end()) {
      objects.push_back(std::move(piece));
    } else {
      merge_into(same->found, piece.found);
      merge_into(same->given, piece.given);
    }
  }
}

/// Holds an object's points only while it is in sight.
void fit_parked_objects(const Dataset& dataset, const Drive& drive, std::vector<ObjectTrack>& objects) {
  std::map<std::size_t, ObjectPoints> in_sight;
  for (std::int64_t scan = 0; scan < drive.size(); ++scan) {
    for (std::size_t index = 0; index < objects.size(); ++index) {
      if (objects[index].path.is_parked && objects[index].path.first_scan == scan) in_sight[index];
    }
    if (in_sight.empty()) continue;
    const PointCloud points = dataset.points(drive.frames[scan]);
    const PointGrid grid(points);
    const Affine to_scan = drive.poses[scan].inverse();
    for (auto& [index, own] : in_sight) {
      std::vector<Box>& boxes = objects[index].path.boxes;
      own.add(grid, moved(boxes[0], to_scan));
      if (objects[index].last_scan() == scan) std::ranges::fill(boxes, own.fitted(boxes[0]));
    }
    std::erase_if(in_sight, [&](const auto& entry) { return objects[entry.first].last_scan() == scan; });
  }
}

/// Where the path is at a scan, or at its nearer end.
const Box& box_at(const Trajectory& path, std::int64_t scan) {
  return path.boxes[std::clamp<std::int64_t>(scan - path.first_scan, 0, std::ssize(path.boxes) - 1)];
}

/// The detections err alike from one scan to the next, so each is put right as the nearest given box says.
Tracklet corrected_by_given(const ObjectTrack& object) {
  Tracklet all = object.given;
  for (Observation& each : all) each.weight = 30;
  Tracklet found = object.found;
  for (Observation& each : found) {
    const Observation given = std::ranges::min(
        object.given, {}, [&](const Observation& other) { return std::abs(other.scan - each.scan); });
    each.box.z += given.box.z - box_at(object.path, given.scan).z;
  }
  merge_into(all, found);
  return all;
}

}  // namespace

std::vector<ObjectTrack> find_objects(const Dataset& dataset, const Drive& drive, DriveEvidence evidence,
                                      std::span<const double> min_scores) {
  add_given_boxes(dataset, drive, evidence);
  std::vector<ObjectTrack> objects;
  for (const Tracklet& tracklet :
       link(drive, evidence.found, static_cast<float>(std::ranges::min(min_scores))))
    add_objects(tracklet, evidence, objects);
  for (ObjectTrack& object : objects) {
    object.label = label_of(object.given.empty() ? object.found : object.given);
    // Far and hidden views say nothing against an object, so only the better half counts.
    object.score = object.given.empty() ? score_of(object.found, 0.5) : 1;
  }
  std::erase_if(objects, [&](const ObjectTrack& object) {
    return object.given.empty() && (object.score < min_scores[object.label] || flickers(drive, object.found));
  });
  for (ObjectTrack& object : objects) {
    const Tracklet& seen = object.found.empty() ? object.given : object.found;
    object.path = trajectory_of(drive, seen, size_of(seen));
  }
  fit_parked_objects(dataset, drive, objects);
  return objects;
}

void SizeCorrection::learn_from(const ObjectTrack& object) {
  constexpr std::size_t kFewestObservations = 3;
  if (object.given.empty() || object.found.size() < kFewestObservations) return;
  const Box& given = object.given.front().box;
  const Box& found = box_at(object.path, object.given.front().scan);
  differences_[object.label].push_back(
      {math::log<double>(given.length / found.length), math::log<double>(given.width / found.width),
       math::log<double>(given.height / found.height), bottom_of(given) - bottom_of(found)});
}

void SizeCorrection::apply(const Drive& drive, ObjectTrack& object) const {
  if (!object.given.empty()) {
    const bool was_parked = object.path.is_parked && !object.found.empty();
    object.path = trajectory_of(drive, corrected_by_given(object), size_of(object.given));
    if (was_parked && object.given.size() == 1) {
      object.path.is_parked = true;
      std::ranges::fill(object.path.boxes, object.given.front().box);
      std::ranges::fill(object.path.velocities, Velocity());
    }
    return;
  }
  const auto known = differences_.find(object.label);
  if (known == differences_.end()) return;
  // One object differs by itself about as much as datasets do, so a few given boxes count for less than all.
  constexpr double kLargestDifference = 0.25;
  Difference mean{};
  for (const Difference& each : known->second) {
    for (std::size_t index = 0; index < mean.size(); ++index)
      mean.at(index) += std::clamp(each.at(index), -kLargestDifference, kLargestDifference) /
                        static_cast<double>(known->second.size() + 1);
  }
  for (Box& box : object.path.boxes) {
    const float bottom = bottom_of(box) + static_cast<float>(mean[3]);
    box.length *= static_cast<float>(math::exp(mean[0]));
    box.width *= static_cast<float>(math::exp(mean[1]));
    box.height *= static_cast<float>(math::exp(mean[2]));
    box.z = bottom + box.height / 2;
  }
}

}  // namespace lode
