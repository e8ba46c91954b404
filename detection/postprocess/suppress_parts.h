#pragma once

// What non-maximum suppression does alike on every device.

#include <cstdint>

#include "detection/candidates.h"
#include "layers/shared_length.h"

namespace lode::nms {

/// Marks of overlaps come in words of this many.
inline constexpr int kWordBits = 32;

struct Footprint {
  float x, y, radius, cos, sin;
};

/// The boxes of all frames, by their place in the whole list.
struct Boxes {
  const ScoredBox* list;
  const Footprint* footprints;
  std::int64_t per_frame;

  LODE_HOST_DEVICE bool is_live(std::int64_t frame, std::int64_t rank) const {
    return rank < per_frame && list[frame * per_frame + rank].score >= 0;
  }

  /// Whether bev_iou exceeds `limit`.
  LODE_HOST_DEVICE bool overlap(std::int64_t first, std::int64_t second, float limit) const {
    return may_overlap(first, second, limit) && overlap_exactly(first, second, limit);
  }
  LODE_HOST_DEVICE bool overlap_exactly(std::int64_t first, std::int64_t second, float limit) const {
    return bev_iou(list[first].box, list[second].box) > limit;
  }

  /// Two upper bounds in float32, with room for rounding, settle nearly all pairs.
  LODE_HOST_DEVICE bool may_overlap(std::int64_t first, std::int64_t second, float limit) const {
    const Footprint& p = footprints[first];
    const Footprint& q = footprints[second];
    const float dx = q.x - p.x;
    const float dy = q.y - p.y;
    const float slack = (p.radius + q.radius) * 1e-4F;
    const float reach = p.radius + q.radius + slack;
    if (dx * dx + dy * dy > reach * reach) return false;

    // The second lies within a rectangle that has the axes of the first.
    const Box& a = list[first].box;
    const Box& b = list[second].box;
    const float cos = ::fabsf(p.cos * q.cos + p.sin * q.sin);
    const float sin = ::fabsf(p.cos * q.sin - p.sin * q.cos);
    const float along =
        shared_length(a.length, b.length * cos + b.width * sin, dx * p.cos + dy * p.sin) + slack;
    const float across =
        shared_length(a.width, b.length * sin + b.width * cos, dy * p.cos - dx * p.sin) + slack;
    if (along <= 0 || across <= 0) return false;
    return !(along * across * (1 + limit) < limit * (a.length * a.width + b.length * b.width));
  }
};

/// Each frame's boxes that have stayed so far.
struct Kept {
  std::int32_t* counts;  // [frames].
  std::int32_t* ranks;   // [frames, limit].
  std::int64_t limit;
};

/// The score-weighted mean of the boxes that agree with one that stayed.
struct Vote {
  ScoredBox winner;
  Box sum = {};
  float total = 0;

  LODE_HOST_DEVICE bool admits(const ScoredBox& voter) const {
    return voter.score >= 0 && voter.label == winner.label;
  }

  LODE_HOST_DEVICE void add(const ScoredBox& voter) {
    const float weight = voter.score;
    // A voter that faces the other way still agrees on the axis.
    const float turn = math::wrap_angle(2 * (voter.box.yaw - winner.box.yaw)) / 2;
    sum = {sum.x + weight * voter.box.x,
           sum.y + weight * voter.box.y,
           sum.z + weight * voter.box.z,
           sum.length + weight * voter.box.length,
           sum.width + weight * voter.box.width,
           sum.height + weight * voter.box.height,
           sum.yaw + weight * turn};
    total += weight;
  }

  LODE_HOST_DEVICE Box mean() const {
    if (total == 0) return winner.box;
    return {sum.x / total,
            sum.y / total,
            sum.z / total,
            sum.length / total,
            sum.width / total,
            sum.height / total,
            math::wrap_angle(winner.box.yaw + sum.yaw / total)};
  }
};

}  // namespace lode::nms
