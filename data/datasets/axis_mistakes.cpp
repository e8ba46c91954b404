#include "datasets/axis_mistakes.h"

#include <fmt/core.h>

#include <algorithm>

#include "data/geometry.h"
#include "data/point_grid.h"

namespace lode {
namespace {

constexpr std::size_t kEnoughBoxes = 1000;
constexpr int kFewestBoxes = 3;

/// Takes (x, y) to (x, mirror * y), and then turns it.
struct Change {
  float mirror;
  int quarters;
  const char* cause;
  const char* remedy;
};
constexpr std::array<Change, 7> kChanges = {{
    {-1, 0, "are mirrored in y, as in a left-handed frame", "x, -y and -yaw"},
    {-1, 2, "are mirrored in x", "-x, y and pi - yaw"},
    {-1, 1, "have x and y swapped", "y, x and pi/2 - yaw"},
    {-1, 3, "have x and y swapped and negated", "-y, -x and -pi/2 - yaw"},
    {1, 1, "are turned a quarter to the right", "-y, x and yaw + pi/2"},
    {1, 2, "are turned by half a turn", "-x, -y and yaw + pi"},
    {1, 3, "are turned a quarter to the left", "y, -x and yaw - pi/2"},
}};

Box changed(Box box, const Change& change) {
  box.y *= change.mirror;
  box.yaw *= change.mirror;
  for (int turn = 0; turn < change.quarters; ++turn)
    box = {-box.y, box.x, box.z, box.width, box.length, box.height, box.yaw};
  return box;
}

/// Without its lowest fifth, since the ground would fill that anywhere.
bool is_filled(const PointGrid& grid, Box box) {
  constexpr std::size_t kFewestPoints = 3;
  box.z += 0.1F * box.height;
  box.height *= 0.8F;
  return grid.points_in(box).size() >= kFewestPoints;
}

/// Whether the places spread over x and z, as they would over the ground.
bool is_flat_in_y(std::array<std::vector<float>, 3> places) {
  constexpr float kLeastSpread = 3;
  if (std::ssize(places[0]) < kFewestBoxes) return false;
  std::array<float, 3> spreads{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::vector<float>& values = places[axis];
    std::ranges::sort(values);
    spreads[axis] = values[values.size() - 1 - values.size() / 10] - values[values.size() / 10];
  }
  return std::min(spreads[0], spreads[2]) > std::max(2 * spreads[1], kLeastSpread);
}

std::array<std::vector<float>, 3> some_places(const PointCloud& points) {
  std::array<std::vector<float>, 3> places;
  for (std::int64_t row = 0; row < points.size(); row += points.size() / 500 + 1) {
    for (std::size_t axis = 0; axis < 3; ++axis) places[axis].push_back(points.row(row)[axis]);
  }
  return places;
}

}  // namespace

void AxisMistakes::look_at(const PointGrid& grid, std::span<const LabelledObject> objects) {
  if (grid.points().size() == 0 || centres_[0].size() >= kEnoughBoxes) return;
  ++scans_;
  scans_flat_in_y_ += is_flat_in_y(some_places(grid.points())) ? 1 : 0;
  for (const LabelledObject& object : objects) {
    // Such a box is in another unit, and tells nothing of the axes.
    if (!is_finite(object.box) || std::max(object.box.length, object.box.width) > kHugeSide) continue;
    centres_[0].push_back(object.box.x);
    centres_[1].push_back(object.box.y);
    centres_[2].push_back(object.box.z);
    const bool is_filled_now = is_filled(grid, object.box);
    filled_ += is_filled_now ? 1 : 0;
    for (std::size_t index = 0; index < kChanges.size(); ++index) {
      if (is_filled(grid, changed(object.box, kChanges[index])) == is_filled_now) continue;
      ++(is_filled_now ? votes_[index].lost : votes_[index].gained);
    }
  }
}

std::optional<std::string> AxisMistakes::diagnosis() const {
  const std::optional<std::string> vertical = other_vertical();
  return vertical ? vertical : other_plane_axes();
}

std::optional<std::string> AxisMistakes::other_vertical() const {
  constexpr std::string_view kRemedy =
      "If y is up, write x, -z, y in place of x, y, z. If it is down, as in a camera's frame, write z, -x, "
      "-y";
  const int boxes = static_cast<int>(centres_[0].size());
  const bool in_scans = 2 * scans_flat_in_y_ > scans_;
  const bool in_labels = is_flat_in_y(centres_);
  if (in_scans && in_labels) {
    return fmt::format(
        "the scans and labels spread over x and z and are flat in y, so y is their vertical. Lode needs z "
        "up. {}",
        kRemedy);
  }
  // One sign alone may be a wall or a slope.
  if (in_scans == in_labels || boxes < kFewestBoxes || 2 * filled_ >= boxes) return std::nullopt;
  return fmt::format(
      "only {} of {} boxes lie on points, and the {} spread over x and z and are flat in y, so y is their "
      "vertical. Lode needs z up. {}",
      filled_, boxes, in_scans ? "scans" : "labels", kRemedy);
}

std::optional<std::string> AxisMistakes::other_plane_axes() const {
  const int boxes = static_cast<int>(centres_[0].size());
  const auto* const best =
      std::ranges::max_element(votes_, {}, [](const Votes& votes) { return votes.gained - votes.lost; });
  const int filled_then = filled_ + best->gained - best->lost;
  // In a street, a wrong box often lands on something, but a right one is seldom empty.
  if (best->gained < kFewestBoxes || best->gained <= 4 * best->lost || 4 * best->gained < boxes ||
      3 * filled_then < 2 * boxes)
    return std::nullopt;
  const Change& change = kChanges[best - votes_.begin()];
  return fmt::format(
      "the labels {}: only {} of {} boxes lie on points, and {} would if corrected. In the scans' frame, "
      "write {} in place of each box's x, y and yaw",
      change.cause, filled_, boxes, filled_then, change.remedy);
}

}  // namespace lode
