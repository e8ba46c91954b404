// Gathering detections into tracklets, and judging those.

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "data/geometry.h"
#include "detection/tracks.h"
#include "engine/check.h"
#include "tracking/association.h"

namespace lode {
namespace {

/// Where both have a scan, the better observation stays.
void absorb(Tracklet& tracklet, const Tracklet& other) {
  tracklet.insert(tracklet.end(), other.begin(), other.end());
  std::ranges::stable_sort(tracklet, {},
                           [](const Observation& each) { return std::pair(each.scan, -each.score); });
  const auto repeats = std::ranges::unique(tracklet, {}, &Observation::scan);
  tracklet.erase(repeats.begin(), repeats.end());
}

/// A space may be left and taken by another car, so the two must be alike, and not be far apart in time.
void join_parked(const Drive& drive, std::vector<Tracklet>& tracklets) {
  constexpr float kSamePlace = 0.45F;
  constexpr double kLongestAbsence = 15;
  std::vector<std::pair<std::size_t, Box>> parked;
  for (std::size_t index = 0; index < tracklets.size(); ++index) {
    Tracklet& tracklet = tracklets[index];
    const Trajectory path = trajectory_of(drive, tracklet, size_of(tracklet));
    if (!path.is_parked) continue;
    std::erase_if(parked, [&](const auto& earlier) {
      return drive.times[tracklet.front().scan] - drive.times[tracklets[earlier.first].back().scan] >
             kLongestAbsence;
    });
    const auto same = std::ranges::find_if(
        parked, [&](const auto& earlier) { return bev_iou(earlier.second, path.boxes[0]) > kSamePlace; });
    if (same == parked.end()) {
      parked.emplace_back(index, path.boxes[0]);
      continue;
    }
    Tracklet& whole = tracklets[same->first];
    if (tracklet.size() > whole.size()) same->second = path.boxes[0];
    absorb(whole, tracklet);
    tracklet.clear();
  }
  std::erase_if(tracklets, [](const Tracklet& tracklet) { return tracklet.empty(); });
}

}  // namespace

void require_trackable(std::span<const Detection> detections) {
  for (std::size_t index = 0; index < detections.size(); ++index) {
    const auto& [box, label, score, velocity] = detections[index];
    require(is_finite(box) && std::min({box.length, box.width, box.height}) > 0,
            "detection {} is not finite or has no extent, so it cannot be tracked", index + 1);
    require(score >= 0 && score <= 1, "detection {} has the score {}, but tracking needs scores from 0 to 1",
            index + 1, score);
  }
}

// Clutter is mostly cut off by the detector's own limit, so the parting lies nearer to its mean than halfway.
float parting_score(std::span<const float> scores) {
  constexpr double kShare = 0.17;
  constexpr int kPasses = 20;
  std::vector<double> logits;
  std::ranges::transform(scores, std::back_inserter(logits), logit_of);
  if (logits.empty()) return TrackerOptions().min_score;
  const auto [least, most] = std::ranges::minmax(logits);
  // Scores that hardly differ, as those of labels, tell nothing.
  if (most - least < 1) return 0;
  std::array means = {least, most};
  for (int pass = 0; pass < kPasses; ++pass) {
    std::array<double, 2> sums{};
    std::array<double, 2> counts{};
    for (const double logit : logits) {
      const std::size_t group = 2 * logit > means[0] + means[1] ? 1 : 0;
      sums.at(group) += logit;
      ++counts.at(group);
    }
    means = {sums[0] / counts[0], sums[1] / counts[1]};
  }
  return static_cast<float>(1 / (1 + math::exp(-means[0] - kShare * (means[1] - means[0]))));
}

std::vector<Tracklet> link(const Drive& drive, const PerFrame<Detection>& found, float min_score) {
  Association association(min_score, drive.has_poses);
  std::vector<Tracklet> tracklets;
  for (std::int64_t scan = 0; scan < drive.size(); ++scan) {
    std::vector<Detection> in_world;
    for (const Detection& each : found[scan]) in_world.push_back(moved(each, drive.poses[scan]));
    const std::vector<const Association::Object*> objects = association.add(in_world, drive.times[scan]);
    for (std::int64_t index = 0; index < std::ssize(objects); ++index) {
      const Detection& own = found[scan][index];
      // Points thin out with the square of the distance, and a doubted box is a loose one.
      const double nearness = 20 / (10 + planar_length(own.box.x, own.box.y));
      const double sureness = own.score + 0.01;
      const std::int64_t id = objects[index]->id;
      tracklets.resize(std::max(std::ssize(tracklets), id + 1));
      tracklets[id].push_back(
          {in_world[index], scan, index, sureness * sureness * sureness * nearness * nearness});
    }
  }
  if (drive.has_poses) join_parked(drive, tracklets);
  return tracklets;
}

float score_of(const Tracklet& tracklet, double share) {
  std::vector<float> scores;
  std::ranges::transform(tracklet, std::back_inserter(scores), &Observation::score);
  std::ranges::sort(scores, std::greater());
  scores.resize(static_cast<std::size_t>(std::ceil(share * static_cast<double>(scores.size()))));
  double sum = 0;
  for (const float score : scores) sum += logit_of(score);
  return static_cast<float>(1 / (1 + math::exp(-sum / static_cast<double>(scores.size()))));
}

int label_of(const Tracklet& tracklet) {
  std::map<int, double> votes;
  for (const Observation& each : tracklet) votes[each.label] += each.weight;
  return std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
}

bool flickers(const Drive& drive, const Tracklet& tracklet) {
  constexpr double kShortestSeconds = 0.4;
  const double gap = (drive.times.back() - drive.times.front()) /
                     static_cast<double>(std::max<std::int64_t>(drive.size() - 1, 1));
  const double seconds = gap * static_cast<double>(tracklet.size());
  const std::int64_t span = tracklet.back().scan - tracklet.front().scan + 1;
  const bool is_brief = seconds < 0.99 * kShortestSeconds && std::ssize(tracklet) < drive.size();
  return is_brief || (seconds < 4 * kShortestSeconds && 2 * std::ssize(tracklet) < span);
}

PerFrame<TrackedBox> track_offline(const Drive& drive, const PerFrame<Detection>& found, float min_score) {
  // A longer gap is no miss of the detector's: the object was hidden.
  constexpr double kLongestGap = 1;
  PerFrame<TrackedBox> boxes(drive.size());
  std::int64_t track = 0;
  for (const Tracklet& tracklet : link(drive, found, min_score)) {
    const float score = score_of(tracklet, 1);
    if (score < min_score || flickers(drive, tracklet)) continue;
    const Trajectory path = trajectory_of(drive, tracklet, size_of(tracklet));
    const int label = label_of(tracklet);
    auto next = tracklet.begin();
    for (std::int64_t step = 0; step < std::ssize(path.boxes); ++step) {
      const std::int64_t scan = path.first_scan + step;
      const bool is_seen = next->scan == scan;
      if (!is_seen && drive.times[next->scan] - drive.times[std::prev(next)->scan] > kLongestGap) continue;
      const Detection in_world = {path.boxes[step], label, score, path.velocities[step]};
      boxes[scan].push_back(
          {moved(in_world, drive.poses[scan].inverse()), track, is_seen ? next->detection : -1});
      if (is_seen) ++next;
    }
    ++track;
  }
  return boxes;
}

}  // namespace lode
