#include "tracking/association.h"

#include <algorithm>
#include <cmath>

#include "metrics/sparse_assignment.h"

namespace lode {
namespace {

double square(double value) {
  return value * value;
}

/// Of a detection's centre. A long object's end is often hidden.
double place_variance(const Box& box) {
  return square(0.15 + 0.03 * box.length);
}

std::array<double, 2> on_axes(const Association::Object& object, double x, double y) {
  return {object.cos * x + object.sin * y, object.cos * y - object.sin * x};
}

}  // namespace

double logit_of(float score) {
  const double bounded = std::clamp<double>(score, 1e-4, 1 - 1e-4);
  return math::log(bounded / (1 - bounded));
}

Velocity Association::Object::velocity() const {
  return {static_cast<float>(cos * axes[0].rate - sin * axes[1].rate),
          static_cast<float>(sin * axes[0].rate + cos * axes[1].rate)};
}

int Association::Object::label() const {
  return std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
}

Association::Object Association::begin(const Detection& found) {
  Object object = {
      .id = next_id_++, .cos = math::cos<double>(found.box.yaw), .sin = math::sin<double>(found.box.yaw)};
  const auto place = on_axes(object, found.box.x, found.box.y);
  // Speed goes with size: about 3 m/s for a person, 7 for a bicycle and 16 for a car.
  const double along = std::clamp(4.0 * found.box.length, 2.0, 16.0);
  constexpr double kSensorSpeed = 6;
  const double sensor = has_poses_ ? 0 : square(kSensorSpeed);
  object.axes = {Kalman{.value = place[0], .pp = place_variance(found.box), .vv = square(along) + sensor},
                 Kalman{.value = place[1], .pp = place_variance(found.box), .vv = square(2) + sensor}};
  return object;
}

double Association::likeness(const Object& object, const Detection& found) const {
  constexpr double kGate = 16;
  // Minus the logarithm of how many new objects appear in a square metre.
  constexpr double kRarity = 6;
  constexpr double kOtherClass = 2;
  const Box& box = found.box;
  const Box& last = object.seen.box;
  const auto place = on_axes(object, box.x, box.y);
  const double along = object.axes[0].pp + place_variance(box);
  const double across = object.axes[1].pp + place_variance(box);
  const double distance =
      square(place[0] - object.axes[0].value) / along + square(place[1] - object.axes[1].value) / across;
  if (distance > kGate) return 0;

  const double shape = square(math::log<double>(box.length / last.length) / 0.35) +
                       square(math::log<double>(box.width / last.width) / 0.35) +
                       square((box.z - last.z) / 0.7);
  // A person's heading is hardly known.
  const double turn = last.length > 1.5 * last.width ? 4 * square(math::sin<double>(box.yaw - last.yaw)) : 0;
  // A sure track and a sure detection get the first choice.
  const double trust =
      std::clamp(object.evidence, -1.0, 1.0) + std::clamp(logit_of(found.score) - threshold_, -1.0, 1.0);
  return kRarity + trust - (distance + math::log(along * across) + shape) / 2 - turn -
         (found.label == object.seen.label ? 0 : kOtherClass);
}

void Association::take(Object& object, const Detection& found, double time) const {
  const auto place = on_axes(object, found.box.x, found.box.y);
  for (std::size_t axis = 0; object.hits > 0 && axis < 2; ++axis)
    object.axes.at(axis).correct(place.at(axis), place_variance(found.box));
  object.seen = found;
  object.last_time = time;
  ++object.hits;
  object.evidence += logit_of(found.score) - threshold_;
  object.votes[found.label] += found.score;
}

std::vector<const Association::Object*> Association::add(std::span<const Detection> detections, double time) {
  // In seconds: how long evidence lasts, and how long an object may stay unseen.
  constexpr double kMemory = 0.3;
  constexpr double kPatience = 1.5;
  constexpr double kAgilityWithoutPoses = 8;
  const double gap = time - time_;
  std::erase_if(objects_, [&](const Object& object) {
    // One that was seen once has no speed to go by, and gets only one more chance.
    return object.last_time < time_ && (object.hits == 1 || time - object.last_time > kPatience);
  });
  if (gap > 2 * kPatience) objects_.clear();
  for (Object& object : objects_) {
    for (Kalman& axis : object.axes)
      axis.predict(gap, has_poses_ ? 0.5 + std::min(object.seen.box.length, 4.0F) : kAgilityWithoutPoses);
    object.evidence *= math::exp(-gap / kMemory);
  }
  time_ = time;

  constexpr double kSteps = 1000;
  std::vector<SparseAssignment::Row> rows(detections.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (int column = 0; column < std::ssize(objects_); ++column) {
      const double gain = kSteps * likeness(objects_[column], detections[row]);
      if (gain >= 1) rows[row].push_back({column, static_cast<std::int64_t>(gain)});
    }
  }
  SparseAssignment pairs(objects_.size(), rows);
  for (std::int64_t row = 0; row < std::ssize(rows); ++row) pairs.add_row(row);

  const std::size_t known = objects_.size();
  objects_.reserve(known + detections.size());
  std::vector<Object*> owners(detections.size());
  for (std::size_t column = 0; column < known; ++column) {
    if (const std::int64_t row = pairs.row_of(column); row >= 0) owners[row] = &objects_[column];
  }
  for (std::size_t row = 0; row < owners.size(); ++row) {
    if (owners[row] == nullptr) owners[row] = &objects_.emplace_back(begin(detections[row]));
    take(*owners[row], detections[row], time);
  }
  return {owners.begin(), owners.end()};
}

}  // namespace lode
