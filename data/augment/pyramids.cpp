// The shape-aware augmentation of SE-SSD (Zheng and others, CVPR 2021). Each face of a box is the base of a
// pyramid whose tip is the box's centre.

#include <algorithm>
#include <cmath>

#include "data/augment.h"
#include "data/geometry.h"
#include "data/point_grid.h"

namespace lode {
namespace {

constexpr int kFaces = 6;
using Rows = std::vector<std::int64_t>;

struct Object {
  Box box;
  int label;
  /// The points of the pyramids at the back, front, right, left, bottom and top.
  std::array<Rows, kFaces> pyramids;
  /// An object suffers one change at most.
  bool is_changed = false;
};

Object cut_into_pyramids(const TargetBox& target, const PointGrid& grid) {
  Object object = {target.box, target.label, {}};
  const Affine to_cube = unit_cube_to(target.box).inverse();
  for (const std::int64_t row : grid.points_in(target.box)) {
    const Vector3 p = to_cube(position_of(grid.points().row(row)));
    const std::array outwards = {-p.x, p.x, -p.y, p.y, -p.z, p.z};
    object.pyramids[std::ranges::max_element(outwards) - outwards.begin()].push_back(row);
  }
  return object;
}

void carry(PointCloud& points, const Rows& rows, const Box& from, const Box& to) {
  const Affine move = unit_cube_to(to).after(unit_cube_to(from).inverse());
  for (const std::int64_t row : rows) move_point(move, points.row(row));
}

/// Trades a well-filled pyramid for the same one of another object of the class, if there is such a pair.
void swap_pyramid(Object& object, std::vector<Object>& all, PointCloud& points, int least,
                  RandomStream& random) {
  std::vector<std::pair<Object*, int>> choices;
  for (Object& other : all) {
    if (&other == &object || other.is_changed || other.label != object.label) continue;
    for (int face = 0; face < kFaces; ++face) {
      if (std::min(std::ssize(object.pyramids[face]), std::ssize(other.pyramids[face])) > least)
        choices.emplace_back(&other, face);
    }
  }
  if (choices.empty()) return;
  const auto [other, face] = choices[random.below(std::ssize(choices))];
  carry(points, object.pyramids[face], object.box, other->box);
  carry(points, other->pyramids[face], other->box, object.box);
  object.is_changed = other->is_changed = true;
}

}  // namespace

void vary_pyramids(Sample& sample, const PyramidSettings& settings, RandomKey key) {
  if (settings.drop_chance == 0 && settings.thin_chance == 0 && settings.swap_chance == 0) return;
  std::vector<Object> objects;
  const PointGrid grid(sample.points);
  for (const TargetBox& target : sample.boxes) objects.push_back(cut_into_pyramids(target, grid));

  RandomStream random(key);
  std::vector<bool> is_gone(sample.points.size());
  for (Object& object : objects) {
    const bool drops = random.chance(settings.drop_chance);
    if (!drops && !random.chance(settings.thin_chance)) continue;
    Rows& rows = object.pyramids[random.below(kFaces)];
    random.shuffle(rows);
    for (std::int64_t index = drops ? 0 : settings.points; index < std::ssize(rows); ++index)
      is_gone[rows[index]] = true;
    object.is_changed = true;
  }
  for (Object& object : objects) {
    if (!object.is_changed && random.chance(settings.swap_chance))
      swap_pyramid(object, objects, sample.points, settings.points, random);
  }
  std::size_t row = 0;
  sample.points.keep_if([&](const float* /*point*/) { return !is_gone[row++]; });
}

}  // namespace lode
