#include "datasets/label_mistakes.h"

#include <fmt/core.h>

#include <cmath>

#include "data/geometry.h"
#include "data/point_grid.h"

namespace lode {
namespace {

constexpr std::size_t kMostPlaces = 20;
constexpr std::size_t kFewestPoints = 10;
/// No scanner's points lie this far apart as a rule, in metres.
constexpr float kHugeSpread = 1500;

/// The part of the column over a box's footprint between two heights, which are in units of its own from its
/// centre.
Box band(Box box, float from, float to) {
  box.z += (from + to) / 2 * box.height;
  box.height *= to - from;
  return box;
}

bool is_huge(const PointCloud& points) {
  std::vector<float> values;
  for (std::int64_t row = 0; row < points.size(); row += points.size() / 100 + 1)
    values.push_back(points.row(row)[0]);
  std::ranges::sort(values);
  return values[values.size() * 3 / 4] - values[values.size() / 4] > kHugeSpread;
}

}  // namespace

void LabelMistakes::Tally::add(const Place& place, bool is_found) {
  ++judged;
  found += is_found ? 1 : 0;
  if (is_found && places.size() < kMostPlaces) places.push_back(place);
}

void LabelMistakes::look_at(std::int64_t frame, const PointCloud& points,
                            std::span<const LabelledObject> objects) {
  if (points.size() > 0) huge_scans_.add({frame, 0}, is_huge(points));
  if (objects.empty()) return;
  if (huge_boxes_.judged == 0) first_box_ = {frame, 0};
  const PointGrid grid(points);
  axes_.look_at(grid, objects);
  for (std::int64_t index = 0; index < std::ssize(objects); ++index)
    look_at({frame, index}, objects[index].box, grid);
}

void LabelMistakes::look_at(const Place& place, const Box& box, const PointGrid& grid) {
  const auto count = [&](const Box& part) { return grid.points_in(part).size(); };
  in_degrees_.add(place, std::fabs(box.yaw) > 2 * math::kPi + 0.01);
  huge_boxes_.add(place, std::max(box.length, box.width) > kHugeSide);
  if (std::max(box.length, box.width) > kHugeSide) return;
  const std::size_t inside = count(box);
  empty_.add(place, inside == 0);
  if (inside < kFewestPoints) return;

  // Such a box is half under the ground, and its object stands out at the top.
  on_bottom_.add(place, count(band(box, -0.5F, -0.2F)) == 0 && count(band(box, 0.55F, 1)) > 0);
  if (std::max(box.length, box.width) < 1.5F * std::min(box.length, box.width)) return;
  // Above the ground, which would fill either.
  Box other = band(box, -0.3F, 0.5F);
  std::swap(other.length, other.width);
  swapped_.add(place, count(other) > count(band(box, -0.3F, 0.5F)));
}

void LabelMistakes::report(DatasetCheck& check) const {
  const auto place_of = [&](const Place& place) { return dataset_.place_of(place.first, place.second); };
  const auto warn_if = [&](bool condition, const Tally& tally, std::string_view sign,
                           std::string_view cause) {
    if (!condition) return;
    check.warnings.push_back(fmt::format("{} of {} boxes {}, the first at {}. {}", tally.found, tally.judged,
                                         sign, place_of(tally.places.front()), cause));
  };
  if (huge_scans_.is_majority()) {
    check.warnings.push_back(
        fmt::format("the points of {} of {} scans lie thousands apart, the first being {}. Are they "
                    "millimetres? Lode needs metres",
                    huge_scans_.found, huge_scans_.judged, dataset_.name(huge_scans_.places.front().first)));
  }
  warn_if(huge_boxes_.is_majority(), huge_boxes_, fmt::format("are over {} long", kHugeSide),
          "Are they millimetres or centimetres? Lode needs metres");
  warn_if(in_degrees_.found > 0, in_degrees_, "have a yaw beyond a full turn",
          "Are they degrees? Lode needs radians");
  // The signs below would only follow from it.
  if (const std::optional<std::string> cause = axes_.diagnosis()) {
    check.errors.push_back(fmt::format("{}. The first label is at {}", *cause, place_of(first_box_)));
    return;
  }
  warn_if(on_bottom_.is_majority(), on_bottom_,
          "reach below the ground and end below the top of their object",
          "Is z that of the bottom face? Lode needs the centre");
  warn_if(swapped_.is_majority(), swapped_, "would hold more points if turned by a quarter",
          "Are length and width swapped? The length runs along the heading");
  warn_if(empty_.is_majority(), empty_, "hold no point",
          "Are the labels in another frame or unit than the scans?");
  for (const Place& place : empty_.places)
    check.doubts.push_back(place_of(place) + ": the box holds no point");
  if (empty_.found > std::ssize(empty_.places))
    check.doubts.push_back(
        fmt::format("{} more boxes hold no point", empty_.found - std::ssize(empty_.places)));
}

}  // namespace lode
