#pragma once

#include <lode/data/box.h>

#include <array>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "tracking/kalman.h"

namespace lode {

/// The logarithm of a score's odds, which adds up as evidence does.
double logit_of(float score);

/// Says of each detection which earlier ones show the same object.
class Association {
 public:
  struct Object {
    std::int64_t id = 0;
    /// Along its first heading and across that, since a vehicle can be fast only along.
    std::array<Kalman, 2> axes;
    double cos = 1, sin = 0;
    /// The last one.
    Detection seen{};
    double last_time = 0;
    std::int64_t hits = 0;
    /// The logits by which its detections passed the least score, the recent ones counting most.
    double evidence = 0;
    /// For each label, the sum of the scores.
    std::map<int, double> votes;

    Velocity velocity() const;
    int label() const;
  };

  /// Without poses the boxes are in the sensor's frame, where all things seem to move and swerve.
  Association(float min_score, bool has_poses) : threshold_(logit_of(min_score)), has_poses_(has_poses) {}

  /// The object of each detection. The pointers hold until the next call.
  std::vector<const Object*> add(std::span<const Detection> detections, double time);

 private:
  Object begin(const Detection& found);
  /// How much likelier it is that the detection shows this object than a new one, as a logarithm.
  double likeness(const Object& object, const Detection& found) const;
  void take(Object& object, const Detection& found, double time) const;

  double threshold_;
  bool has_poses_;
  double time_ = 0;
  std::int64_t next_id_ = 0;
  std::vector<Object> objects_;
};

}  // namespace lode
