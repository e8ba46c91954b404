#include "tracks/following.h"

#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "tracks/object_points.h"

namespace lode {
namespace {

constexpr float kSameObject = 0.3F;
/// Above any detector's doubt, and below a given box.
constexpr float kFollowedScore = 0.6F;

/// An object on its way through the scans, in the world.
struct Follower {
  Detection last;
  double time = 0;
  bool knows_speed = false;
  ObjectPoints points;
};

bool overlaps(const Box& box, const Detection& other) {
  return bev_iou(box, other.box) > kSameObject;
}

/// False once it is lost.
bool follow(Follower& follower, const PointGrid& scan, const Affine& pose, double time,
            std::vector<Detection>& found) {
  constexpr double kPatience = 1;
  constexpr double kFarthestSearch = 3;
  const double gap = time - follower.time;
  Detection& last = follower.last;
  Box guess = last.box;
  guess.x += static_cast<float>(last.velocity.x * gap);
  guess.y += static_cast<float>(last.velocity.y * gap);
  const double speed = follower.knows_speed ? 2 : std::clamp(4.0 * guess.length, 2.0, 20.0);
  const std::optional<Box> box = follower.points.find_in(
      scan, moved(guess, pose.inverse()), std::min(0.2 + speed * std::fabs(gap), kFarthestSearch));
  if (!box) return std::fabs(gap) < kPatience;

  const Box in_world = moved(*box, pose);
  const double share = follower.knows_speed ? 0.3 : 1;
  last.velocity.x += static_cast<float>(share * (in_world.x - guess.x) / gap);
  last.velocity.y += static_cast<float>(share * (in_world.y - guess.y) / gap);
  last.box = in_world;
  follower.time = time;
  follower.knows_speed = true;
  follower.points.add(scan, *box);
  const auto is_it = [&](const Detection& other) { return overlaps(*box, other); };
  // From another given box on, that one's own follower takes over.
  if (std::ranges::any_of(found, [&](const Detection& other) { return is_it(other) && other.score == 1; }))
    return false;
  if (std::ranges::none_of(found, is_it)) found.push_back({*box, last.label, kFollowedScore});
  return true;
}

void sweep(const Dataset& dataset, const Drive& drive, const PerFrame<Detection>& starts, bool forwards,
           PerFrame<Detection>& found) {
  std::vector<Follower> followers;
  for (std::int64_t step = 0; step < drive.size(); ++step) {
    const std::int64_t scan = forwards ? step : drive.size() - 1 - step;
    if (followers.empty() && starts[scan].empty()) continue;
    const PointCloud points = dataset.points(drive.frames[scan]);
    const PointGrid grid(points);
    std::vector<Follower> next;
    for (Follower& follower : followers) {
      if (follow(follower, grid, drive.poses[scan], drive.times[scan], found[scan]))
        next.push_back(std::move(follower));
    }
    for (const Detection& start : starts[scan]) {
      next.push_back({{moved(start.box, drive.poses[scan]), start.label, 1}, drive.times[scan]});
      next.back().points.add(grid, start.box);
    }
    followers = std::move(next);
  }
}

}  // namespace

void add_given_boxes(const Dataset& dataset, const Drive& drive, DriveEvidence& evidence) {
  PerFrame<Detection> unknown(drive.size());
  for (std::int64_t scan = 0; scan < drive.size(); ++scan) {
    std::vector<Detection>& found = evidence.found[scan];
    for (const GivenBox& given : evidence.given[scan]) {
      const auto is_it = [&](const Detection& other) { return overlaps(given.box, other); };
      if (std::erase_if(found, is_it) == 0) unknown[scan].push_back(given);
    }
    // They come first, so that an observation's number tells whether it is one.
    found.insert(found.begin(), evidence.given[scan].begin(), evidence.given[scan].end());
  }
  for (const bool forwards : {true, false}) sweep(dataset, drive, unknown, forwards, evidence.found);
}

}  // namespace lode
