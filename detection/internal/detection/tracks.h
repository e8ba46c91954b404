#pragma once

// Tracking with the whole drive in view. Boxes are in the drive's world unless a function says otherwise.

#include <lode/detection/detector.h>
#include <lode/detection/tracker.h>

#include <optional>
#include <span>
#include <vector>

#include "data/drive.h"

namespace lode {

/// One detection of an object.
struct Observation : Detection {
  /// Its scan's place in the drive, and its own among that scan's detections.
  std::int64_t scan = 0;
  std::int64_t detection = 0;
  /// How exact its box is, against the others of the object.
  double weight = 1;
};

/// One object's observations, in order of time.
using Tracklet = std::vector<Observation>;

/// Fails for a box that is not finite or has no extent, and for a score outside 0 to 1.
void require_trackable(std::span<const Detection> detections);

/// For a detector whose scores are not known: where, as logits, they part into those of clutter and of
/// objects.
float parting_score(std::span<const float> scores);

/// `found` is in the scans' own frames. Every detection joins a tracklet, and those of a parked object are
/// joined however long it was hidden.
std::vector<Tracklet> link(const Drive& drive, const PerFrame<Detection>& found, float min_score);

/// The mean, as logits, of the best `share` of its scores.
float score_of(const Tracklet& tracklet, double share);
int label_of(const Tracklet& tracklet);
/// Whether it was seen too briefly or too seldom to be an object.
bool flickers(const Drive& drive, const Tracklet& tracklet);

struct BoxSize {
  float length, width, height;
};

/// By the best views.
BoxSize size_of(const Tracklet& tracklet);

/// The box at another size, with the sides that face the sensor where they were: those are the measured ones.
Box resized(Box box, const BoxSize& size, const Vector3& sensor);

/// A box for each scan from an object's first observation to its last, all of one size.
struct Trajectory {
  std::int64_t first_scan = 0;
  std::vector<Box> boxes;
  std::vector<Velocity> velocities;
  /// If so, all the boxes are the same.
  bool is_parked = false;
};

Trajectory trajectory_of(const Drive& drive, const Tracklet& tracklet, const BoxSize& size);

/// In the scans' own frames, like `found`. Tracks are numbered by their first scan.
PerFrame<TrackedBox> track_offline(const Drive& drive, const PerFrame<Detection>& found, float min_score);

}  // namespace lode
