#include <lode/engine/indexing.h>
#include <lode/engine/parallel_for.h>

#include <bit>

#include "engine/backend.h"
#include "neighbours/groups.h"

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

}  // namespace lode
