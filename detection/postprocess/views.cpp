#include "detection/views.h"

#include <algorithm>
#include <array>
#include <functional>
#include "detection/class_lists.h"

namespace lode {
namespace {

struct Member {
  Prediction found;
  std::size_t view;
};

class Cluster {
 public:
  explicit Cluster(const Member& first) : yaw_(first.found.box.yaw) { add(first); }

  const Prediction& mean() const { return mean_; }
  bool has(std::size_t view) const { return std::ranges::find(views_, view) != views_.end(); }

  void add(const Member& member) {
    constexpr double kLeastWeight = 1e-12;
    const auto& [x, y, z, length, width, height, yaw] = member.found.box;
    // Front and back are easily confused, so a heading counts by its axis, and the best box says which way.
    const double turn = math::wrap_angle(2.0 * (yaw - yaw_)) / 2;
    const Velocity& velocity = member.found.velocity;
    const std::array<double, kParts> parts = {x, y, z, length, width, height, turn, velocity.x, velocity.y};
    const double weight = std::max<double>(member.found.score, kLeastWeight);
    for (std::size_t part = 0; part < kParts; ++part) sums_[part] += weight * parts[part];
    weight_ += weight;
    objectness_ += member.found.objectness;
    views_.push_back(member.view);

    const auto part = [&](std::size_t index) { return static_cast<float>(sums_[index] / weight_); };
    const auto count = static_cast<double>(views_.size());
    mean_.box = {part(0), part(1), part(2), part(3), part(4), part(5), math::wrap_angle(yaw_ + part(6))};
    mean_.velocity = {part(7), part(8)};
    mean_.label = member.found.label;
    mean_.score = static_cast<float>(weight_ / count);
    mean_.objectness = static_cast<float>(objectness_ / count);
  }

 private:
  static constexpr std::size_t kParts = 9;

  float yaw_;
  std::array<double, kParts> sums_{};
  double weight_ = 0;
  double objectness_ = 0;
  std::vector<std::size_t> views_;
  Prediction mean_{};
};

std::vector<Cluster> cluster(std::span<const ViewedBoxes> views, std::span<const float> overlaps) {
  std::vector<Member> members;
  for (std::size_t view = 0; view < views.size(); ++view) {
    for (const Prediction& found : views[view].found) members.push_back({found, view});
  }
  std::ranges::stable_sort(members, std::greater(), [](const Member& member) { return member.found.score; });

  std::vector<Cluster> clusters;
  for (const Member& member : members) {
    Cluster* nearest = nullptr;
    float best = 0;
    for (Cluster& each : clusters) {
      if (each.mean().label != member.found.label || each.has(member.view)) continue;
      const float overlap = bev_iou(each.mean().box, member.found.box);
      if (overlap > best) std::tie(best, nearest) = std::pair(overlap, &each);
    }
    if (nearest != nullptr && best >= for_class(overlaps, member.found.label)) {
      nearest->add(member);
    } else {
      clusters.emplace_back(member);
    }
  }
  return clusters;
}

// A turn takes the corners of the scene out of range, and a view cannot be blamed for what it never saw.
float agreement_on(const Cluster& cluster, std::span<const ViewedBoxes> views, const DetectorInput& input) {
  float found = 0;
  float asked = 0;
  for (std::size_t view = 0; view < views.size(); ++view) {
    const Box box = views[view].view.apply(cluster.mean().box);
    const bool is_in_range = box.x >= input.range_min[0] && box.x < input.range_max[0] &&
                             box.y >= input.range_min[1] && box.y < input.range_max[1];
    if (cluster.has(view)) ++found;
    if (cluster.has(view) || is_in_range) ++asked;
  }
  return found / asked;
}

}  // namespace

std::vector<GlobalTransform> ViewSettings::transforms() const {
  std::vector<GlobalTransform> views;
  for (const float rotation : rotations) {
    views.push_back({.rotation = rotation});
    if (flip) views.push_back({.flip_y = true, .rotation = rotation});
  }
  return views;
}

ViewSettings read_view_settings(const Section& section) {
  ViewSettings views;
  section.read("flip", views.flip);
  section.read("rotations", views.rotations, {-2 * math::kPi, 2 * math::kPi});
  if (views.rotations.empty()) section.reject("rotations", "give at least one angle; 0 is the scan as it is");
  read_by_class(section, "overlaps", views.overlaps, kFraction);
  return views;
}

std::vector<FusedBox> fuse_views(std::span<const ViewedBoxes> views, std::span<const float> overlaps,
                                 const DetectorInput& input, float nms_overlap) {
  std::vector<FusedBox> fused;
  for (const Cluster& each : cluster(views, overlaps)) {
    fused.push_back({each.mean(), agreement_on(each, views, input)});
    fused.back().score *= fused.back().agreement;
  }
  std::ranges::stable_sort(fused, std::greater(), &FusedBox::score);
  std::vector<FusedBox> kept;
  for (const FusedBox& each : fused) {
    const auto suppresses = [&](const FusedBox& better) {
      return bev_iou(better.box, each.box) > nms_overlap;
    };
    if (std::ranges::none_of(kept, suppresses)) kept.push_back(each);
  }
  return kept;
}

}  // namespace lode
