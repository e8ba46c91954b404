// Boxes differ too much in size to share an index, and they are few. So each reads all points of its frame:
// once to count, and once to list.

#include <lode/engine/indexing.h>
#include <lode/engine/math.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"
#include "neighbours/groups.h"

namespace lode {
namespace {

struct BoxSearch {
  const Position* sorted;
  const Span* spans;
  const float* boxes;
  std::int64_t boxes_per_frame, capacity;

  /// Calls visit(slot, place in `sorted`, offset), and returns how often.
  template <class Visit>
  LODE_HOST_DEVICE std::int32_t for_each(std::int64_t index, const Visit& visit) const {
    const float* const box = boxes + 7 * index;
    const Position centre = {box[0], box[1], box[2]};
    const Position half = {box[3] / 2, box[4] / 2, box[5] / 2};
    const float cosine = math::cos(box[6]);
    const float sine = math::sin(box[6]);
    const float reach = half.x * half.x + half.y * half.y + 0.01F;
    const Span span = spans[index / boxes_per_frame];
    std::int32_t found = 0;
    for (std::int32_t place = span.begin; place < span.end && found < capacity; ++place) {
      const Position offset = sorted[place] - centre;
      if (!(offset.x * offset.x + offset.y * offset.y <= reach)) continue;
      const Position local = offset.in_axes(cosine, sine);
      if (::fabsf(local.x) <= half.x && ::fabsf(local.y) <= half.y && ::fabsf(local.z) <= half.z)
        visit(found++, place, local);
    }
    return found;
  }
};

struct CountInside {
  BoxSearch search;
  std::int32_t* lengths;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int32_t found = search.for_each(index, [](std::int32_t, std::int32_t, Position) {});
    lengths[index] = found > 0 ? found : 1;
  }
};

struct ListInside {
  BoxSearch search;
  const std::int32_t* order;
  const std::int32_t* ends;
  std::int32_t* queries;
  std::int32_t* rows;
  Position* offsets;
  float* copies;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int32_t begin = index == 0 ? 0 : ends[index - 1];
    const auto list = [&](std::int32_t slot, std::int32_t place, Position offset) {
      queries[begin + slot] = static_cast<std::int32_t>(index);
      rows[begin + slot] = place < 0 ? -1 : order[place];
      offsets[begin + slot] = offset;
      copies[begin + slot] = static_cast<float>(slot == 0 ? search.capacity - (ends[index] - begin) + 1 : 1);
    };
    if (search.for_each(index, list) == 0) list(0, -1, {0, 0, 0});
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
  const BoxSearch search = {Position::in(sorted), Span::in(frames.spans), list.data<float>(), boxes.size(1),
                            capacity};
  const Tensor lengths = Tensor::empty({count}, DType::int32, device);
  parallel_for(device, count, CountInside{search, lengths.data<std::int32_t>()}, 8);
  Neighbours found = blank_pairs(lengths, capacity, set.frames.count());
  parallel_for(device, count,
               ListInside{search, frames.order.data<std::int32_t>(), found.ends.data<std::int32_t>(),
                          found.queries.data<std::int32_t>(), found.rows.data<std::int32_t>(),
                          Position::in(found.offsets), found.copies.data<float>()},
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
