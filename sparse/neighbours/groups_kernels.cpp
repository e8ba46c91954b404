#include <lode/engine/indexing.h>

#include <bit>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"
#include "neighbours/groups.h"
#include "sites/site_set.h"

namespace lode {
namespace {

struct MarkSpans {
  const std::int64_t* keys;
  std::int64_t count, groups;
  unsigned minor_bits;
  Span* spans;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t group = keys[index] >> minor_bits;
    if (group == groups) return;
    if (index == 0 || keys[index - 1] >> minor_bits != group)
      spans[group].begin = static_cast<std::int32_t>(index);
    if (index + 1 == count || keys[index + 1] >> minor_bits != group)
      spans[group].end = static_cast<std::int32_t>(index + 1);
  }
};

struct RowKeys {
  const std::int32_t* rows;
  std::int64_t none;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t pair) const {
    keys[pair] = rows[pair] < 0 || rows[pair] > none ? none : rows[pair];
  }
};

struct TurnOffsets {
  const Position* offsets;
  const std::int32_t* queries;
  const float* headings;
  Position* result;

  LODE_HOST_DEVICE void operator()(std::int64_t pair) const {
    const float cosine = headings[2 * std::int64_t{queries[pair]}];
    const float sine = headings[2 * std::int64_t{queries[pair]} + 1];
    const Position offset = offsets[pair];
    result[pair] = {offset.x * cosine + offset.y * sine, offset.y * cosine - offset.x * sine, offset.z};
  }
};

}  // namespace

Groups group_by(const Tensor& keys, std::int64_t groups, unsigned minor_bits) {
  const Device device = keys.device();
  const auto bits = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(groups)) + minor_bits);
  const SortedKeys sorted = backend(device).sort(keys, bits);
  const Tensor spans = Tensor::zeros({groups, 2}, DType::int32, device);
  parallel_for(
      device, keys.count(),
      MarkSpans{sorted.keys.data<std::int64_t>(), keys.count(), groups, minor_bits, Span::in(spans)});
  return {sorted.order, spans};
}

Groups group_by_number(const Tensor& numbers, std::int64_t groups) {
  const Tensor keys = Tensor::empty({numbers.count()}, DType::int64, numbers.device());
  parallel_for(keys.device(), keys.count(),
               RowKeys{numbers.data<std::int32_t>(), groups, keys.data<std::int64_t>()});
  return group_by(keys, groups);
}

Groups group_by_frame(const PointSet& points) {
  if (!points.order.defined()) return group_by_number(points.frames, points.frame_count);
  const Groups ranks = group_by_number(gather_rows(points.frames, points.order), points.frame_count);
  return {gather_rows(points.order, ranks.order), ranks.spans};
}

Neighbours blank_pairs(const Tensor& lengths, std::int64_t capacity, std::int64_t point_count) {
  const Device device = lengths.device();
  const Tensor ends = backend(device).running_sum(lengths);
  const std::int64_t pairs = last_of(ends);
  return {.capacity = capacity,
          .point_count = point_count,
          .ends = ends,
          .queries = Tensor::empty({pairs}, DType::int32, device),
          .rows = Tensor::empty({pairs}, DType::int32, device),
          .offsets = Tensor::empty({pairs, 3}, DType::float32, device),
          .copies = Tensor::empty({pairs, 1}, DType::float32, device)};
}

const Groups& Neighbours::by_point() const {
  if (!known_by_point->order.defined()) *known_by_point = group_by_number(rows, point_count);
  return *known_by_point;
}

Neighbours turned(Neighbours neighbours, const Tensor& headings) {
  if (!headings.defined()) return neighbours;
  require_dtype("turned", "the headings", headings, DType::float32);
  require_shape("turned", "the headings", headings, {-1, -1, 2});
  require(headings.count() == 2 * neighbours.query_count(), "turned: got {} headings for {} queries",
          headings.count() / 2, neighbours.query_count());
  require_same_device("turned", neighbours.offsets, headings);
  const ProfileScope profile("turned", headings.device());
  const Tensor list = headings.detach().contiguous();
  const Tensor offsets = Tensor::empty(neighbours.offsets.shape(), DType::float32, list.device());
  parallel_for(list.device(), neighbours.pair_count(),
               TurnOffsets{Position::in(neighbours.offsets), neighbours.queries.data<std::int32_t>(),
                           list.data<float>(), Position::in(offsets)});
  neighbours.offsets = offsets;
  return neighbours;
}

}  // namespace lode
