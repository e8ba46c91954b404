// Greedy suppression, a block of the list at a time. A box is compared only with the boxes that stayed and
// with its own block, and not at all once enough have stayed, so 9000 candidates do not cost 9000^2 overlaps.
// A GPU keeps the same boxes with the kernels of suppress_blocks.h.

#include <lode/engine/parallel_for.h>

#include <algorithm>

#include "detection/candidates.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "layers/records.h"
#include "postprocess/suppress_parts.h"

#ifdef LODE_CUDA_KERNELS
#include "postprocess/suppress_blocks.h"
#endif

namespace lode {
namespace {

using nms::Boxes;
using nms::Footprint;
using nms::Kept;
using nms::kWordBits;

constexpr std::int64_t kBlock = 256;
constexpr std::int64_t kWords = kBlock / kWordBits;

struct MeasureFootprints {
  const ScoredBox* list;
  Footprint* footprints;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    if (!(list[index].score >= 0)) {
      footprints[index] = {HUGE_VALF, 0, 0, 1, 0};  // Far from all, so the first test rejects it.
      return;
    }
    const Box box = list[index].box;
    footprints[index] = {box.x, box.y, ::sqrtf(box.length * box.length + box.width * box.width) / 2,
                         math::cos(box.yaw), math::sin(box.yaw)};
  }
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
  ScoredBox* result;

  LODE_HOST_DEVICE Box vote(std::int64_t frame, std::int64_t place) const {
    nms::Vote vote = {boxes.list[place]};
    for (std::int64_t other = frame * boxes.per_frame; other < (frame + 1) * boxes.per_frame; ++other) {
      if (vote.admits(boxes.list[other]) && boxes.overlap(place, other, vote_overlap))
        vote.add(boxes.list[other]);
    }
    return vote.mean();
  }

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t frame = index / kept.limit;
    if (index % kept.limit >= kept.counts[frame]) {
      result[index] = ScoredBox::padding();
      return;
    }
    const std::int64_t place = frame * boxes.per_frame + kept.ranks[index];
    result[index] = boxes.list[place];
    if (vote_overlap < 1) result[index].box = vote(frame, place);
  }
};

void keep(Device device, std::int64_t frames, const Boxes& boxes, const Kept& kept, float overlap) {
#ifdef LODE_CUDA_KERNELS
  if (device.kind == Device::Kind::cuda) return nms::keep_in_blocks(device, frames, boxes, kept, overlap);
#endif
  const Tensor standing = Tensor::empty({frames, kBlock}, DType::int32, device);
  const Tensor marked = Tensor::empty({frames, kBlock, kWords}, DType::int32, device);
  auto* const stands = standing.data<std::int32_t>();
  auto* const marks = records<std::uint32_t>(marked);
  for (std::int64_t first = 0; first < boxes.per_frame; first += kBlock) {
    parallel_for(device, standing.count(), ScreenBlock{boxes, kept, first, overlap, stands}, 64);
    parallel_for(device, marked.count(), MarkOverlaps{boxes, first, overlap, stands, marks}, 512);
    parallel_for(device, frames, SweepBlock{kept, first, stands, marks});
  }
}

void collect(Device device, std::int64_t slots, const CollectKept& all) {
#ifdef LODE_CUDA_KERNELS
  if (device.kind == Device::Kind::cuda && all.vote_overlap < 1 && slots > 0) {
    parallel_for(device, slots, CollectKept{all.boxes, all.kept, 1, all.result});
    return cuda::launch(device, static_cast<unsigned>(slots),
                        nms::VoteInBlock{all.boxes, all.kept, all.vote_overlap, all.result});
  }
#endif
  parallel_for(device, slots, all, 64);
}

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
               MeasureFootprints{as_scored_boxes(source), records<Footprint>(footprints)});
  const Boxes boxes = {as_scored_boxes(source), records<Footprint>(footprints), length};

  const Tensor counts = Tensor::zeros({frames}, DType::int32, device);
  const Tensor ranks = Tensor::empty({frames, limit}, DType::int32, device);
  const Kept kept = {counts.data<std::int32_t>(), ranks.data<std::int32_t>(), limit};
  keep(device, frames, boxes, kept, overlap);
  Tensor result = Tensor::empty({frames, limit, ScoredBox::kFields}, DType::float32, device);
  collect(device, frames * limit, {boxes, kept, vote_overlap, as_scored_boxes(result)});
  return result;
}

}  // namespace lode
