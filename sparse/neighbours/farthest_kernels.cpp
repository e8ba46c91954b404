// Farthest-point sampling on a shallow tree. Points are sorted along a Z curve, so that each run of them, a
// leaf, is compact; a run of leaves is a branch. A node knows its bounds and its farthest point. A new sample
// changes nothing in a node whose bounds are farther from it than that point was, so most nodes are skipped.

#include <lode/engine/math.h>
#include <lode/engine/views.h>

#include <algorithm>
#include <cmath>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"
#include "neighbours/groups.h"

namespace lode {
namespace {

constexpr std::int64_t kLeafPoints = 32;
constexpr std::int64_t kBranchLeaves = 16;
// These affect the speed alone. The curve repeats every 256 m.
constexpr unsigned kCurveBits = 10;
constexpr double kCurveCellsPerMetre = 4;

struct CurveKeys {
  const Position* positions;
  const std::int32_t* frames;
  std::int64_t frame_count;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const std::uint32_t x = endless_cell(positions[row].x, kCurveCellsPerMetre);
    const std::uint32_t y = endless_cell(positions[row].y, kCurveCellsPerMetre);
    std::int64_t key = frames[row] < 0 || frames[row] >= frame_count ? frame_count : frames[row];
    for (unsigned bit = kCurveBits; bit-- > 0;) key = key * 4 + ((y >> bit) & 1U) * 2 + ((x >> bit) & 1U);
    keys[row] = key;
  }
};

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

struct Candidate {
  Position position;
  std::int32_t row;
  float distance;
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
  Candidate* points;
  Node* leaves;
  Node* branches;
  std::int64_t size;

  LODE_HOST_DEVICE static std::int64_t smaller(std::int64_t a, std::int64_t b) { return a < b ? a : b; }

  LODE_HOST_DEVICE void build() const {
    for (std::int64_t index = 0; index < size; ++index) {
      Node& leaf = leaves[index / kLeafPoints];
      Node& branch = branches[index / (kLeafPoints * kBranchLeaves)];
      if (index % kLeafPoints == 0) leaf = Node::empty();
      if (index % (kLeafPoints * kBranchLeaves) == 0) branch = Node::empty();
      const Claim claim = Claim::of(points[index].distance, points[index].row);
      leaf.take(points[index].position, claim);
      branch.take(points[index].position, claim);
    }
  }

  // Each of these three takes a sample into account, and returns the best claim that is left.
  LODE_HOST_DEVICE Claim update_leaf(std::int64_t leaf, Position sample) const {
    Claim best = {0};
    const std::int64_t end = smaller((leaf + 1) * kLeafPoints, size);
    for (std::int64_t index = leaf * kLeafPoints; index < end; ++index) {
      Candidate& point = points[index];
      const float distance = (point.position - sample).squared_length();
      point.distance = distance < point.distance ? distance : point.distance;
      best.raise_to(Claim::of(point.distance, point.row));
    }
    return best;
  }
  LODE_HOST_DEVICE Claim update_branch(std::int64_t branch, Position sample) const {
    Claim best = {0};
    const std::int64_t end = smaller((branch + 1) * kBranchLeaves, (size + kLeafPoints - 1) / kLeafPoints);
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

struct FillCandidates {
  const Position* positions;
  const std::int32_t* order;
  Candidate* candidates;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    candidates[index] = {positions[order[index]], order[index], HUGE_VALF};
  }
};

/// Each sample depends on the last, so a frame is one thread's work.
struct SampleFrame {
  const Position* positions;
  const Span* spans;
  Candidate* candidates;
  Node* leaves;
  Node* branches;
  const std::int64_t* starts;  // Of each frame's samples, and then their end.
  std::int32_t* samples;

  LODE_HOST_DEVICE void operator()(std::int64_t frame) const {
    const Span span = spans[frame];
    // Adding the frame leaves room for each earlier frame's last, partly filled node.
    const Tree tree = {candidates + span.begin, leaves + span.begin / kLeafPoints + frame,
                       branches + span.begin / (kLeafPoints * kBranchLeaves) + frame, span.end - span.begin};
    tree.build();
    Claim best = {0};
    for (std::int64_t branch = 0; branch * kBranchLeaves * kLeafPoints < tree.size; ++branch)
      best.raise_to(tree.branches[branch].best);

    std::int32_t* const list = samples + starts[frame];
    for (std::int64_t taken = 0; taken < starts[frame + 1] - starts[frame]; ++taken) {
      if (taken < tree.size) {
        list[taken] = best.row();
        best = tree.update(positions[best.row()]);
      } else {
        list[taken] = tree.size == 0 ? -1 : list[taken - tree.size];
      }
    }
  }
};

template <class T>
Tensor room_for(std::int64_t count, Device device) {
  return Tensor::empty({count, sizeof(T) / sizeof(float)}, DType::float32, device);
}
template <class T>
T* items_in(const Tensor& room) {
  return reinterpret_cast<T*>(room.data<float>());
}

}  // namespace

Tensor farthest_points(const PointSet& points, std::int64_t count) {
  const std::int64_t frames = checked("farthest_points", points).frame_count;
  return reshape(farthest_points_of_each(points, std::vector(frames, count)), {frames, count});
}

Tensor farthest_points_of_each(const PointSet& points, const std::vector<std::int64_t>& counts) {
  const PointSet set = checked("farthest_points", points);
  require(std::ssize(counts) == set.frame_count, "farthest_points: got {} counts for {} frames",
          counts.size(), set.frame_count);
  std::vector<std::int64_t> starts = {0};
  for (const std::int64_t count : counts) {
    require(count >= 0, "farthest_points: the count is {}, but cannot be negative", count);
    starts.push_back(starts.back() + count);
  }
  const Device device = set.positions.device();
  const ProfileScope profile("farthest_points", device);
  const std::int64_t size = set.frames.count();
  const Position* const positions = Position::in(set.positions);

  const Tensor keys = Tensor::empty({size}, DType::int64, device);
  parallel_for(
      device, size,
      CurveKeys{positions, set.frames.data<std::int32_t>(), set.frame_count, keys.data<std::int64_t>()});
  const Groups frames = group_by(keys, set.frame_count, 2 * kCurveBits);
  const Tensor candidates = room_for<Candidate>(size, device);
  parallel_for(device, size,
               FillCandidates{positions, frames.order.data<std::int32_t>(), items_in<Candidate>(candidates)});

  const Tensor leaves = room_for<Node>(size / kLeafPoints + set.frame_count, device);
  const Tensor branches = room_for<Node>(size / (kLeafPoints * kBranchLeaves) + set.frame_count, device);
  const Tensor places = Tensor::from(starts, {std::ssize(starts)}, device);
  Tensor samples = Tensor::empty({starts.back()}, DType::int32, device);
  parallel_for(
      device, set.frame_count,
      SampleFrame{positions, Span::in(frames.spans), items_in<Candidate>(candidates), items_in<Node>(leaves),
                  items_in<Node>(branches), places.data<std::int64_t>(), samples.data<std::int32_t>()},
      1);
  return samples;
}

}  // namespace lode
