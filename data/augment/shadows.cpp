#include "augment/shadows.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "data/depth.h"
#include "data/geometry.h"
#include "data/point_grid.h"

namespace lode {
namespace {

/// In radians: about three pixels of KITTI's camera.
constexpr float kCell = 0.004F;
constexpr int kColumns = 1571;

/// What an object covers of one column.
struct Outline {
  float low = HUGE_VALF;
  float high = -HUGE_VALF;
  float range = HUGE_VALF;

  void join(const Outline& other) {
    *this = {std::min(low, other.low), std::max(high, other.high), std::min(range, other.range)};
  }
};

}  // namespace

Shadows::Shadows(const Sample& sample) : columns_(kColumns) {
  if (sample.calibration) eye_ = image_map(*sample.calibration, sample.transform).inverse()({});
  insert(sample.points, -1);
  const PointGrid grid(sample.points);
  for (const TargetBox& labelled : sample.boxes) {
    const auto inside = grid.points_in(labelled.box);
    for (const std::int64_t point : inside) sights_[point].owner = static_cast<int>(spare_.size());
    spare_.push_back(std::ssize(inside) / 2);
  }
}

Shadows::Sight Shadows::sight_of(const float* point) const {
  const auto x = static_cast<float>(point[0] - eye_.x);
  const auto y = static_cast<float>(point[1] - eye_.y);
  const auto range = static_cast<float>(std::max(planar_length(x, y), 0.01));
  return {static_cast<int>((math::atan2(y, x) + math::kPi) / kCell) % kColumns,
          static_cast<float>(point[2] - eye_.z) / range, range};
}

void Shadows::insert(const PointCloud& points, int owner) {
  for (std::int64_t row = 0, count = points.size(); row < count; ++row) {
    Sight sight = sight_of(points.row(row));
    sight.owner = owner;
    columns_[sight.column].push_back(std::ssize(sights_));
    sights_.push_back(sight);
  }
}

void Shadows::hide_behind_scene(PointCloud& object) const {
  // Metres. The ground just before an object lies in nearly the direction of its lowest points.
  constexpr float kInFront = 3;
  object.keep_if([&](const float* point) {
    const Sight own = sight_of(point);
    return std::ranges::none_of(columns_[own.column], [&](std::int64_t index) {
      const Sight& other = sights_[index];
      return other.range < own.range - kInFront && std::abs(other.slope - own.slope) < kCell &&
             !other.is_hidden;
    });
  });
}

bool Shadows::add(const PointCloud& object) {
  std::map<int, Outline> outlines;
  for (std::int64_t row = 0, count = object.size(); row < count; ++row) {
    const Sight sight = sight_of(object.row(row));
    // A thinned object leaves gaps between its columns.
    for (const int step : {kColumns - 1, 0, 1})
      outlines[(sight.column + step) % kColumns].join(
          {sight.slope - kCell, sight.slope + kCell, sight.range});
  }
  std::vector<std::int64_t> behind;
  std::vector<std::int64_t> spare = spare_;
  for (const auto& [column, outline] : outlines) {
    for (const std::int64_t index : columns_[column]) {
      const Sight& sight = sights_[index];
      if (sight.is_hidden || sight.range < outline.range || sight.slope < outline.low ||
          sight.slope > outline.high)
        continue;
      if (sight.owner >= 0 && --spare[sight.owner] < 0) return false;
      behind.push_back(index);
    }
  }
  for (const std::int64_t index : behind) sights_[index].is_hidden = true;
  spare_ = std::move(spare);
  insert(object, static_cast<int>(spare_.size()));
  spare_.push_back(object.size() / 2);
  return true;
}

}  // namespace lode
