#pragma once

#include <lode/data/box.h>

#include <array>
#include <span>
#include <vector>

namespace lode {

/// Its sides run along the axes.
struct Rectangle {
  std::array<double, 2> low, high;
};

/// Holds the footprint at any yaw.
Rectangle bounds_of(const Box& box);

/// Finds the few of a frame's objects that another can overlap, so that scoring need not try every pair.
class RectangleIndex {
 public:
  /// `bounds(object)` gives each one's Rectangle.
  template <class Objects, class Bounds>
  RectangleIndex(const Objects& objects, Bounds bounds) {
    for (int index = 0; index < std::ssize(objects); ++index) add(bounds(objects[index]), index);
    arrange(nodes_);
  }

  /// The indexes of the objects that touch it, ascending.
  std::vector<int> touching(const Rectangle& rectangle) const;

 private:
  struct Node {
    Rectangle own;
    /// Of this node and all below it.
    Rectangle all;
    int index;
  };

  void add(const Rectangle& rectangle, int index);
  static void arrange(std::span<Node> tree);
  static void search(std::span<const Node> tree, const Rectangle& rectangle, std::vector<int>& found);

  /// A k-d tree. The root of each part is its middle node.
  std::vector<Node> nodes_;
};

}  // namespace lode
