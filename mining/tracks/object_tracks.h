#pragma once

// The objects of a drive, each with one size and one path. Their boxes are in the drive's world.

#include <array>
#include <map>

#include "detection/tracks.h"
#include "tracks/drive_labels.h"

namespace lode {

struct ObjectTrack {
  /// The detector's observations, and the given boxes. One of the two may be empty.
  Tracklet found;
  Tracklet given;
  /// The user's number for it, if a given box has one.
  std::int64_t track = kNoTrack;
  int label = 0;
  float score = 0;
  Trajectory path;

  std::int64_t last_scan() const { return path.first_scan + std::ssize(path.boxes) - 1; }
};

/// Those that have a given box, or score enough and do not flicker. Their paths are from the detections alone
/// where there are any, and a parked object's box is fitted to its points from all scans.
std::vector<ObjectTrack> find_objects(const Dataset& dataset, const Drive& drive, DriveEvidence evidence,
                                      std::span<const double> min_scores);

/// How a class's given boxes differ from what the detections made of the same objects.
class SizeCorrection {
 public:
  void learn_from(const ObjectTrack& object);
  /// An object with a given box takes after that box, and any other after all given boxes of its class.
  void apply(const Drive& drive, ObjectTrack& object) const;

 private:
  /// Of length, width and height as logarithms, and then of the bottom's height.
  using Difference = std::array<double, 4>;

  std::map<int, std::vector<Difference>> differences_;
};

}  // namespace lode
