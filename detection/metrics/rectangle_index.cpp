#include "metrics/rectangle_index.h"

#include <algorithm>

#include "data/geometry.h"

namespace lode {
namespace {

bool touch(const Rectangle& a, const Rectangle& b) {
  return a.low[0] <= b.high[0] && b.low[0] <= a.high[0] && a.low[1] <= b.high[1] && b.low[1] <= a.high[1];
}

}  // namespace

Rectangle bounds_of(const Box& box) {
  const double radius = planar_length(box.length, box.width) / 2;
  return {{box.x - radius, box.y - radius}, {box.x + radius, box.y + radius}};
}

void RectangleIndex::add(const Rectangle& rectangle, int index) {
  // One with a NaN overlaps nothing, and could not be sorted.
  if (touch(rectangle, rectangle)) nodes_.push_back({rectangle, rectangle, index});
}

void RectangleIndex::arrange(std::span<Node> tree) {
  if (tree.size() < 2) return;
  Rectangle all = tree.front().own;
  for (const Node& node : tree) {
    for (const int axis : {0, 1}) {
      all.low[axis] = std::min(all.low[axis], node.own.low[axis]);
      all.high[axis] = std::max(all.high[axis], node.own.high[axis]);
    }
  }
  const int longer = all.high[1] - all.low[1] > all.high[0] - all.low[0] ? 1 : 0;
  const std::size_t middle = tree.size() / 2;
  std::ranges::nth_element(tree, tree.begin() + std::ssize(tree) / 2, {},
                           [&](const Node& node) { return node.own.low[longer]; });
  tree[middle].all = all;
  arrange(tree.first(middle));
  arrange(tree.subspan(middle + 1));
}

void RectangleIndex::search(std::span<const Node> tree, const Rectangle& rectangle, std::vector<int>& found) {
  const std::size_t middle = tree.size() / 2;
  if (tree.empty() || !touch(tree[middle].all, rectangle)) return;
  if (touch(tree[middle].own, rectangle)) found.push_back(tree[middle].index);
  search(tree.first(middle), rectangle, found);
  search(tree.subspan(middle + 1), rectangle, found);
}

std::vector<int> RectangleIndex::touching(const Rectangle& rectangle) const {
  std::vector<int> found;
  search(nodes_, rectangle, found);
  std::ranges::sort(found);
  return found;
}

}  // namespace lode
