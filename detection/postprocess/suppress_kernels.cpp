// Greedy suppression, a block of the list at a time. A box is compared only with the boxes that stayed and
// with its own block, and not at all once enough have stayed, so 9000 candidates do not cost 9000^2 overlaps.

#include <algorithm>

#include "detection/candidates.h"
#include "engine/check.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"
#include "networks/records.h"
#include "networks/shared_length.h"

namespace lode {
namespace {

constexpr std::int64_t kBlock = 256;
constexpr std::int64_t kWordBits = 32;
constexpr std::int64_t kWords = kBlock / kWordBits;

struct Footprint {
  float x, y, radius, cos, sin;
};

struct MeasureFootprints {
  const Candidate* list;
  Footprint* footprints;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    if (!(list[index].score >= 0)) return;
    const Box box = list[index].box;
    footprints[index] = {box.x, box.y, ::sqrtf(box.length * box.length + box.width * box.width) / 2,
                         math::cos(box.yaw), math::sin(box.yaw)};
  }
};

/// The boxes of all frames, by their place in the whole list.
struct Boxes {
  const Candidate* list;
  const Footprint* footprints;
  std::int64_t per_frame;

  LODE_HOST_DEVICE bool is_live(std::int64_t frame, std::int64_t rank) const {
    return rank < per_frame && list[frame * per_frame + rank].score >= 0;
  }

  /// Whether bev_iou exceeds `limit`. Two upper bounds, with room for rounding, settle nearly all pairs.
  LODE_HOST_DEVICE bool overlap(std::int64_t first, std::int64_t second, float limit) const {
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
    if (along * across * (1 + limit) < limit * (a.length * a.width + b.length * b.width)) return false;
    return bev_iou(a, b) > limit;
  }
};

/// Each frame's boxes that have stayed so far.
struct Kept {
  std::int32_t* counts;  // [frames].
  std::int32_t* ranks;   // [frames, limit].
  std::int64_t limit;
};

/// Which boxes of a block the earlier blocks leave standing.
struct ScreenBlock {
  Boxes boxes;
  Kept kept;
  std::int64_t first;
  float overlap;
  std::int32_t* stands;  // [frames, kBlock].

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t frame = index / kBlock;
    const std::int64_t rank = first + index % kBlock;
    const std::int64_t start = frame * boxes.per_frame;
    const std::int64_t count = kept.counts[frame];
    bool is_clear = count < kept.limit && boxes.is_live(frame, rank);
    for (std::int64_t slot = 0; is_clear && slot < count; ++slot)
      is_clear = !boxes.overlap(start + kept.ranks[frame * kept.limit + slot], start + rank, overlap);
    stands[index] = is_clear ? 1 : 0;
  }
};

/// For each of those, one bit for each worse one that it would suppress. This is parallel...
struct MarkOverlaps {
  Boxes boxes;
  std::int64_t first;
  float overlap;
  const std::int32_t* stands;
  std::uint32_t* marks;  // [frames, kBlock, kWords].

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    if (stands[index / kWords] == 0) return;
    const std::int64_t frame = index / kWords / kBlock;
    const std::int64_t place = index / kWords % kBlock;
    const std::int64_t start = frame * boxes.per_frame + first;
    std::uint32_t word = 0;
    for (unsigned bit = 0; bit < kWordBits; ++bit) {
      const std::int64_t other = index % kWords * kWordBits + bit;
      if (other > place && stands[frame * kBlock + other] != 0 &&
          boxes.overlap(start + place, start + other, overlap))
        word |= 1U << bit;
    }
    marks[index] = word;
  }
};

/// ...so that the greedy pass, which must go in order, only combines bits.
struct SweepBlock {
  Kept kept;
  std::int64_t first;
  const std::int32_t* stands;
  const std::uint32_t* marks;

  LODE_HOST_DEVICE void operator()(std::int64_t frame) const {
    std::uint32_t gone[kWords] = {};
    std::int32_t count = kept.counts[frame];
    for (std::int64_t place = 0; place < kBlock && count < kept.limit; ++place) {
      const bool is_gone = ((gone[place / kWordBits] >> static_cast<unsigned>(place % kWordBits)) & 1U) != 0;
      if (is_gone || stands[frame * kBlock + place] == 0) continue;
      kept.ranks[frame * kept.limit + count++] = static_cast<std::int32_t>(first + place);
      for (std::int64_t word = 0; word < kWords; ++word)
        gone[word] |= marks[(frame * kBlock + place) * kWords + word];
    }
    kept.counts[frame] = count;
  }
};

struct CollectKept {
  Boxes boxes;
  Kept kept;
  float vote_overlap;
  Candidate* result;

  LODE_HOST_DEVICE Box vote(std::int64_t frame, std::int64_t place) const {
    const Candidate winner = boxes.list[place];
    Box sum = {};
    float total = 0;
    for (std::int64_t other = frame * boxes.per_frame; other < (frame + 1) * boxes.per_frame; ++other) {
      const Candidate& voter = boxes.list[other];
      if (!(voter.score >= 0) || voter.label != winner.label || !boxes.overlap(place, other, vote_overlap))
        continue;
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
    if (total == 0) return winner.box;
    return {sum.x / total,
            sum.y / total,
            sum.z / total,
            sum.length / total,
            sum.width / total,
            sum.height / total,
            math::wrap_angle(winner.box.yaw + sum.yaw / total)};
  }

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t frame = index / kept.limit;
    if (index % kept.limit >= kept.counts[frame]) {
      result[index] = Candidate::padding();
      return;
    }
    const std::int64_t place = frame * boxes.per_frame + kept.ranks[index];
    result[index] = boxes.list[place];
    if (vote_overlap < 1) result[index].box = vote(frame, place);
  }
};

}  // namespace

Tensor suppress(const Tensor& list, float overlap, float vote_overlap, std::int64_t max_kept) {
  const Tensor source = checked_list("suppress", list);
  require(overlap >= 0 && vote_overlap >= 0 && max_kept >= 0, "suppress: a limit cannot be negative");
  const Device device = list.device();
  const ProfileScope profile("suppress", device);
  const std::int64_t frames = list.size(0);
  const std::int64_t length = list.size(1);
  const std::int64_t limit = max_kept > 0 ? std::min(max_kept, length) : length;

  const Tensor footprints = empty_records<Footprint>(frames * length, device);
  parallel_for(device, frames * length,
               MeasureFootprints{as_candidates(source), records<Footprint>(footprints)});
  const Boxes boxes = {as_candidates(source), records<Footprint>(footprints), length};

  const Tensor counts = Tensor::zeros({frames}, DType::int32, device);
  const Tensor ranks = Tensor::empty({frames, limit}, DType::int32, device);
  const Kept kept = {counts.data<std::int32_t>(), ranks.data<std::int32_t>(), limit};
  const Tensor standing = Tensor::empty({frames, kBlock}, DType::int32, device);
  const Tensor marked = Tensor::empty({frames, kBlock, kWords}, DType::int32, device);
  auto* const stands = standing.data<std::int32_t>();
  auto* const marks = records<std::uint32_t>(marked);
  for (std::int64_t first = 0; first < length; first += kBlock) {
    parallel_for(device, standing.count(), ScreenBlock{boxes, kept, first, overlap, stands}, 64);
    parallel_for(device, marked.count(), MarkOverlaps{boxes, first, overlap, stands, marks}, 512);
    parallel_for(device, frames, SweepBlock{kept, first, stands, marks});
  }
  Tensor result = Tensor::empty({frames, limit, Candidate::kFields}, DType::float32, device);
  parallel_for(device, frames * limit, CollectKept{boxes, kept, vote_overlap, as_candidates(result)}, 64);
  return result;
}

}  // namespace lode
