// Boxes differ too much in size to share an index, and they are few. So each reads all points of its frame:
// once to count, and once to list. A GPU needs more threads than there are boxes, so it cuts a frame into
// pieces, and a box has a thread for each.

#include <lode/engine/indexing.h>
#include <lode/engine/math.h>
#include <lode/engine/parallel_for.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "neighbours/groups.h"

namespace lode {
namespace {

constexpr std::int64_t kGpuPieces = 64;

struct BoxSearch {
  const Position* sorted;
  const Span* spans;
  const float* boxes;
  std::int64_t boxes_per_frame, capacity, pieces;

  /// Calls visit(slot, place in `sorted`, offset) with slots from `found` on, and returns the next slot.
  template <class Visit>
  LODE_HOST_DEVICE std::int32_t for_each(std::int64_t index, std::int64_t piece, std::int32_t found,
                                         const Visit& visit) const {
    const float* const box = boxes + 7 * index;
    const Position centre = {box[0], box[1], box[2]};
    const Position half = {box[3] / 2, box[4] / 2, box[5] / 2};
    const float cosine = math::cos(box[6]);
    const float sine = math::sin(box[6]);
    const float reach = half.x * half.x + half.y * half.y + 0.01F;
    const Span span = spans[index / boxes_per_frame];
    const std::int64_t size = span.end - span.begin;
    const auto begin = static_cast<std::int32_t>(span.begin + size * piece / pieces);
    const auto end = static_cast<std::int32_t>(span.begin + size * (piece + 1) / pieces);
    for (std::int32_t place = begin; place < end && found < capacity; ++place) {
      const Position offset = sorted[place] - centre;
      if (!(offset.x * offset.x + offset.y * offset.y <= reach)) continue;
      const Position local = offset.in_axes(cosine, sine);
      if (::fabsf(local.x) <= half.x && ::fabsf(local.y) <= half.y && ::fabsf(local.z) <= half.z)
        visit(found++, place, local);
    }
    return found;
  }
};

/// The calls go piece by piece, so that neighbouring threads read the same points.
struct CountInside {
  BoxSearch search;
  std::int64_t box_count;
  std::int32_t* counts;  // [pieces, boxes].

  LODE_HOST_DEVICE void operator()(std::int64_t call) const {
    counts[call] =
        search.for_each(call % box_count, call / box_count, 0, [](std::int32_t, std::int32_t, Position) {});
  }
};

/// Adds to each count those of the earlier pieces. A list has at least one pair.
struct AddUpPieces {
  std::int32_t* counts;
  std::int64_t box_count, pieces, capacity;
  std::int32_t* lengths;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    std::int32_t found = 0;
    for (std::int64_t piece = 0; piece < pieces; ++piece) {
      found += counts[piece * box_count + index];
      counts[piece * box_count + index] = found;
    }
    lengths[index] = found == 0 ? 1 : static_cast<std::int32_t>(found < capacity ? found : capacity);
  }
};

struct ListInside {
  BoxSearch search;
  std::int64_t box_count;
  const std::int32_t* counts;  // Up to and with each piece.
  const std::int32_t* order;
  const std::int32_t* ends;
  std::int32_t* queries;
  std::int32_t* rows;
  Position* offsets;
  float* copies;

  LODE_HOST_DEVICE void operator()(std::int64_t call) const {
    const std::int64_t index = call % box_count;
    const std::int64_t piece = call / box_count;
    const std::int32_t begin = index == 0 ? 0 : ends[index - 1];
    const auto list = [&](std::int32_t slot, std::int32_t place, Position offset) {
      queries[begin + slot] = static_cast<std::int32_t>(index);
      rows[begin + slot] = place < 0 ? -1 : order[place];
      offsets[begin + slot] = offset;
      copies[begin + slot] = static_cast<float>(slot == 0 ? search.capacity - (ends[index] - begin) + 1 : 1);
    };
    const std::int32_t before = piece == 0 ? 0 : counts[call - box_count];
    if (counts[call] > before) search.for_each(index, piece, before, list);
    if (counts[call] == 0 && piece == search.pieces - 1) list(0, -1, {0, 0, 0});
  }
};

struct RepeatPairs {
  const std::int32_t* ends;
  std::int64_t capacity;
  std::int32_t* pairs;

  LODE_HOST_DEVICE void operator()(std::int64_t query, std::int64_t slot) const {
    const std::int32_t begin = query == 0 ? 0 : ends[query - 1];
    pairs[query * capacity + slot] = begin + static_cast<std::int32_t>(slot) % (ends[query] - begin);
  }
};

}  // namespace

Neighbours box_query(const PointSet& points, const Tensor& boxes, std::int64_t capacity) {
  const PointSet set = checked("box_query", points);
  require_dtype("box_query", "the boxes", boxes, DType::float32);
  require_shape("box_query", "the boxes", boxes, {set.frame_count, -1, 7});
  require_same_device("box_query", set.positions, boxes);
  require(capacity >= 1, "box_query: needs room for at least one point, but got {}", capacity);
  const Device device = boxes.device();
  const std::int64_t count = boxes.size(0) * boxes.size(1);
  require_countable("box_query", Dims{count, std::min(capacity, set.frames.count() + 1)}.count());
  const ProfileScope profile("box_query", device);

  const Groups frames = group_by_frame(set);
  const Tensor sorted = gather_rows(set.positions, frames.order);
  const Tensor list = boxes.detach().contiguous();
  const std::int64_t pieces = device.kind == Device::Kind::cuda ? kGpuPieces : 1;
  const BoxSearch search = {
      Position::in(sorted), Span::in(frames.spans), list.data<float>(), boxes.size(1), capacity, pieces};
  const Tensor counts = Tensor::empty({pieces, count}, DType::int32, device);
  parallel_for(device, counts.count(), CountInside{search, count, counts.data<std::int32_t>()}, 8);
  const Tensor lengths = Tensor::empty({count}, DType::int32, device);
  parallel_for(
      device, count,
      AddUpPieces{counts.data<std::int32_t>(), count, pieces, capacity, lengths.data<std::int32_t>()});
  Neighbours found = blank_pairs(lengths, capacity, set.frames.count());
  parallel_for(
      device, counts.count(),
      ListInside{search, count, counts.data<std::int32_t>(), frames.order.data<std::int32_t>(),
                 found.ends.data<std::int32_t>(), found.queries.data<std::int32_t>(),
                 found.rows.data<std::int32_t>(), Position::in(found.offsets), found.copies.data<float>()},
      8);
  return found;
}

Tensor repeated_pairs(const Neighbours& neighbours) {
  const Device device = neighbours.ends.device();
  const Dims slots = {neighbours.query_count(), neighbours.capacity};
  require_countable("repeated_pairs", slots.count());
  const ProfileScope profile("repeated_pairs", device);
  Tensor pairs = Tensor::empty({slots.count()}, DType::int32, device);
  parallel_for_2d(device, slots[0], slots[1],
                  RepeatPairs{neighbours.ends.data<std::int32_t>(), slots[1], pairs.data<std::int32_t>()});
  return pairs;
}

}  // namespace lode
