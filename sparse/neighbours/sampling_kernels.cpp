#include "engine/check.h"
#include "engine/parallel_for.h"
#include "engine/profile.h"
#include "neighbours/groups.h"

namespace lode {
namespace {

/// What is taken depends on what was before, so a frame is one thread's work.
struct TakeEvenly {
  const Position* positions;
  const std::int32_t* order;
  const Span* spans;
  std::int64_t count;
  float squared_far;
  std::int32_t* samples;

  LODE_HOST_DEVICE bool is_far(std::int32_t row) const {
    return positions[row].squared_length() >= squared_far;
  }

  LODE_HOST_DEVICE void operator()(std::int64_t frame) const {
    const Span span = spans[frame];
    std::int64_t spared = 0;
    for (std::int32_t place = span.begin; place < span.end; ++place) spared += is_far(order[place]) ? 1 : 0;
    if (spared >= count) spared = 0;
    const std::int64_t others = span.end - span.begin - spared;

    std::int32_t* const list = samples + frame * count;
    std::int64_t taken = 0;
    // Each of the others earns count - spared, and is taken whenever that has added up to their number.
    std::int64_t credit = 0;
    for (std::int32_t place = span.begin; place < span.end; ++place) {
      if (spared == 0 || !is_far(order[place])) {
        credit += count - spared;
        if (credit < others) continue;
        credit -= others;
      }
      list[taken++] = order[place];
    }
    for (std::int64_t slot = taken; slot < count; ++slot) list[slot] = taken == 0 ? -1 : list[slot - taken];
  }
};

}  // namespace

Tensor sample_points(const PointSet& points, std::int64_t count, float far) {
  const PointSet set = checked("sample_points", points);
  require(count >= 0, "sample_points: the count is {}, but cannot be negative", count);
  const Device device = set.positions.device();
  const ProfileScope profile("sample_points", device);
  const Groups frames = group_by_frame(set);
  Tensor samples = Tensor::empty({set.frame_count, count}, DType::int32, device);
  parallel_for(device, set.frame_count,
               TakeEvenly{Position::in(set.positions), frames.order.data<std::int32_t>(),
                          Span::in(frames.spans), count, far * far, samples.data<std::int32_t>()},
               1);
  return samples;
}

}  // namespace lode
