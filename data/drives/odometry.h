#pragma once

// LiDAR odometry: each scan is registered with a map of the planes and poles that the scans before it showed.

#include <lode/data/dataset.h>

#include <memory>

namespace lode {

struct Registration {
  Pose pose;
  /// Whether some direction of the position is a guess, as in a tunnel.
  bool is_loose = false;
};

class Odometry {
 public:
  Odometry();
  ~Odometry();
  Odometry(const Odometry&) = delete;
  Odometry& operator=(const Odometry&) = delete;

  /// Takes the scans in order of time, in metres and with z up. One with the field `time` is deskewed. A scan
  /// that cannot be registered begins another part, where the motion so far would have led.
  Registration add(const PointCloud& scan, double time);

 private:
  class State;

  std::unique_ptr<State> state_;
};

}  // namespace lode
