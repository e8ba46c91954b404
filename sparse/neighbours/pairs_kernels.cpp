// What every query does with its list of pairs.

#include <lode/engine/parallel_for.h>

#include "engine/arguments.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "neighbours/groups.h"
#include "sites/site_set.h"

namespace lode {
namespace {

struct TurnOffsets {
  const Position* offsets;
  const std::int32_t* queries;
  const float* headings;
  Position* result;

  LODE_HOST_DEVICE void operator()(std::int64_t pair) const {
    const float cosine = headings[2 * std::int64_t{queries[pair]}];
    const float sine = headings[2 * std::int64_t{queries[pair]} + 1];
    result[pair] = offsets[pair].in_axes(cosine, sine);
  }
};

}  // namespace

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
