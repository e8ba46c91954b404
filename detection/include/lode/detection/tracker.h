#pragma once

#include <lode/data/box.h>
#include <lode/data/calibration.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

namespace lode {

/// Its velocity is over the ground if there are poses, and otherwise against the sensor.
struct TrackedBox : Detection {
  /// The same for one object's boxes. Tracks count from 0.
  std::int64_t track = 0;
  /// Its place among the scan's detections, or -1 if it fills a gap.
  std::int64_t detection = -1;
};

struct TrackerOptions {
  /// A track is reported while its recent detections score above this on the whole. Give the tracker the
  /// weaker detections too: they keep a track alive.
  float min_score = 0.35F;
};

/// Follows objects from scan to scan, without looking ahead. It fails by throwing an Error.
///
///     lode::Tracker tracker;
///     for (const lode::TrackedBox& each : tracker.update(model.detect(scan), seconds, pose)) ...
class Tracker {
 public:
  explicit Tracker(const TrackerOptions& options = {});
  Tracker(Tracker&& other) noexcept;
  Tracker& operator=(Tracker&& other) noexcept;
  ~Tracker();

  /// Gives those of the detections that belong to a track, in their order and in the scan's frame. `time` is
  /// in seconds and must rise. `pose` leads from the scan's frame to a fixed one: give it always or never.
  std::vector<TrackedBox> update(std::span<const Detection> detections, double time,
                                 const std::optional<Affine>& pose = std::nullopt);

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace lode
