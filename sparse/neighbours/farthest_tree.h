#pragma once

// Farthest-point sampling on a shallow tree. Points are sorted along a Z curve, so that each run of them, a
// leaf, is compact; a run of leaves is a branch. A node knows its bounds and its farthest point. A new sample
// changes nothing in a node whose bounds are farther from it than that point was, so most nodes are skipped.

#include <lode/engine/math.h>

#include <cmath>
#include <cstdint>

#include "neighbours/groups.h"

namespace lode::farthest {

inline constexpr std::int64_t kLeafPoints = 32;
inline constexpr std::int64_t kBranchLeaves = 16;

/// A point's squared distance from the samples above its inverted row: the largest is the next sample. The
/// bits of a float that is not negative rise with it.
struct Claim {
  std::uint64_t bits;

  LODE_HOST_DEVICE static Claim of(float distance, std::int32_t row) {
    return {std::uint64_t{math::detail::same_bits<std::uint32_t>(distance)} << 32U |
            ~static_cast<std::uint32_t>(row)};
  }
  LODE_HOST_DEVICE float distance() const {
    return math::detail::same_bits<float>(static_cast<std::uint32_t>(bits >> 32U));
  }
  LODE_HOST_DEVICE std::int32_t row() const { return static_cast<std::int32_t>(~bits & INT32_MAX); }
  LODE_HOST_DEVICE void raise_to(Claim other) { bits = other.bits > bits ? other.bits : bits; }
};

struct Point {
  Position position;
  std::int32_t row;
  float distance;

  LODE_HOST_DEVICE Claim claim() const { return Claim::of(distance, row); }
  LODE_HOST_DEVICE Claim update(Position sample) {
    const float from_sample = (position - sample).squared_length();
    distance = from_sample < distance ? from_sample : distance;
    return claim();
  }
};

struct Node {
  Position low, high;
  Claim best;

  LODE_HOST_DEVICE static Node empty() {
    return {{HUGE_VALF, HUGE_VALF, HUGE_VALF}, {-HUGE_VALF, -HUGE_VALF, -HUGE_VALF}, {0}};
  }
  LODE_HOST_DEVICE void take(Position p, Claim claim) {
    low = {p.x < low.x ? p.x : low.x, p.y < low.y ? p.y : low.y, p.z < low.z ? p.z : low.z};
    high = {p.x > high.x ? p.x : high.x, p.y > high.y ? p.y : high.y, p.z > high.z ? p.z : high.z};
    best.raise_to(claim);
  }
  LODE_HOST_DEVICE static float nearest(float value, float from, float to) {
    const float raised = value > from ? value : from;
    return raised < to ? raised : to;
  }
  /// Rounding keeps order, so no point inside has a smaller computed distance than the bounds have.
  LODE_HOST_DEVICE bool may_change(Position sample) const {
    const Position closest = {nearest(sample.x, low.x, high.x), nearest(sample.y, low.y, high.y),
                              nearest(sample.z, low.z, high.z)};
    return (closest - sample).squared_length() < best.distance();
  }
};

/// One frame's points and nodes.
struct Tree {
  Point* points;
  Node* leaves;
  Node* branches;
  std::int64_t size;

  LODE_HOST_DEVICE static std::int64_t smaller(std::int64_t a, std::int64_t b) { return a < b ? a : b; }
  LODE_HOST_DEVICE std::int64_t leaf_count() const { return (size + kLeafPoints - 1) / kLeafPoints; }
  LODE_HOST_DEVICE std::int64_t end_of(std::int64_t leaf) const {
    return smaller((leaf + 1) * kLeafPoints, size);
  }

  LODE_HOST_DEVICE void build() const {
    for (std::int64_t index = 0; index < size; ++index) {
      Node& leaf = leaves[index / kLeafPoints];
      Node& branch = branches[index / (kLeafPoints * kBranchLeaves)];
      if (index % kLeafPoints == 0) leaf = Node::empty();
      if (index % (kLeafPoints * kBranchLeaves) == 0) branch = Node::empty();
      const Claim claim = points[index].claim();
      leaf.take(points[index].position, claim);
      branch.take(points[index].position, claim);
    }
  }

  // Each of these three takes a sample into account, and returns the best claim that is left.
  LODE_HOST_DEVICE Claim update_leaf(std::int64_t leaf, Position sample) const {
    Claim best = {0};
    const std::int64_t end = end_of(leaf);
    for (std::int64_t index = leaf * kLeafPoints; index < end; ++index)
      best.raise_to(points[index].update(sample));
    return best;
  }
  LODE_HOST_DEVICE Claim update_branch(std::int64_t branch, Position sample) const {
    Claim best = {0};
    const std::int64_t end = smaller((branch + 1) * kBranchLeaves, leaf_count());
    for (std::int64_t leaf = branch * kBranchLeaves; leaf < end; ++leaf) {
      if (leaves[leaf].may_change(sample)) leaves[leaf].best = update_leaf(leaf, sample);
      best.raise_to(leaves[leaf].best);
    }
    return best;
  }
  LODE_HOST_DEVICE Claim update(Position sample) const {
    Claim best = {0};
    for (std::int64_t branch = 0; branch * kBranchLeaves * kLeafPoints < size; ++branch) {
      if (branches[branch].may_change(sample)) branches[branch].best = update_branch(branch, sample);
      best.raise_to(branches[branch].best);
    }
    return best;
  }
};

/// The points, nodes and samples of a batch.
struct Frames {
  const Position* positions;
  const Span* spans;
  Point* points;
  Node* leaves;
  Node* branches;
  const std::int64_t* starts;  // Of each frame's samples, and then their end.
  std::int32_t* samples;

  LODE_HOST_DEVICE Tree tree(std::int64_t frame) const {
    const Span span = spans[frame];
    // Adding the frame leaves room for each earlier frame's last, partly filled node.
    return {points + span.begin, leaves + span.begin / kLeafPoints + frame,
            branches + span.begin / (kLeafPoints * kBranchLeaves) + frame, span.end - span.begin};
  }
  LODE_HOST_DEVICE std::int32_t* list(std::int64_t frame) const { return samples + starts[frame]; }
  LODE_HOST_DEVICE std::int64_t count(std::int64_t frame) const { return starts[frame + 1] - starts[frame]; }
};

}  // namespace lode::farthest
