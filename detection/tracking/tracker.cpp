#include <lode/detection/tracker.h>

#include <algorithm>
#include <cmath>

#include "data/drive.h"
#include "data/geometry.h"
#include "detection/tracks.h"
#include "engine/check.h"
#include "tracking/association.h"

namespace lode {

struct Tracker::State {
  struct Report {
    std::int64_t track = 0;
    double time = 0;
  };

  TrackerOptions options;
  std::optional<Association> association;
  double time = 0;
  /// The world is the first scan's frame, since a map's coordinates are too large for a float.
  std::optional<Affine> to_first;
  /// By the object's id, for those that have been reported.
  std::map<std::int64_t, Report> reports;
  std::int64_t tracks = 0;
};

Tracker::Tracker(const TrackerOptions& options) : state_(std::make_unique<State>(options)) {
  require(options.min_score >= 0 && options.min_score <= 1,
          "the tracker's min_score is {}, but must be from 0 to 1", options.min_score);
}
Tracker::Tracker(Tracker&& other) noexcept = default;
Tracker& Tracker::operator=(Tracker&& other) noexcept = default;
Tracker::~Tracker() = default;

std::vector<TrackedBox> Tracker::update(std::span<const Detection> detections, double time,
                                        const std::optional<Affine>& pose) {
  State& state = *state_;
  require(std::isfinite(time), "the scan's time is not finite");
  require(!pose || is_rigid(*pose), "the pose is no rotation and shift. It must be given row by row");
  require_trackable(detections);
  if (state.association) {
    require(time > state.time, "the scan's time is {}, which does not come after {}", time, state.time);
    require(pose.has_value() == state.to_first.has_value(),
            "give the tracker a pose with every scan, or with none");
  } else {
    state.association.emplace(state.options.min_score, pose.has_value());
    if (pose) state.to_first = pose->inverse();
  }
  state.time = time;

  const Affine to_world = pose && state.to_first ? state.to_first->after(*pose) : Affine();
  std::vector<Detection> in_world;
  for (const Detection& found : detections) in_world.push_back(moved(found, to_world));
  const std::vector<const Association::Object*> objects = state.association->add(in_world, time);

  std::vector<TrackedBox> boxes;
  for (std::int64_t index = 0; index < std::ssize(objects); ++index) {
    const Association::Object& object = *objects[index];
    if (object.evidence < 0) continue;
    const auto [entry, is_new] = state.reports.emplace(object.id, State::Report{state.tracks});
    state.tracks += is_new ? 1 : 0;
    entry->second.time = time;
    const Velocity velocity = moved(Detection{.velocity = object.velocity()}, to_world.inverse()).velocity;
    boxes.push_back({{detections[index].box, object.label(), detections[index].score, velocity},
                     entry->second.track,
                     index});
  }
  constexpr double kLongGone = 60;
  std::erase_if(state.reports, [&](const auto& entry) { return time - entry.second.time > kLongGone; });
  return boxes;
}

}  // namespace lode
