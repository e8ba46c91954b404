#include <lode/engine/parallel_for.h>

#include "engine/backend.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "neighbours/groups.h"

namespace lode {
namespace {

struct MarkFar {
  const Position* positions;
  const std::int32_t* order;
  float squared_far;
  std::int32_t* is_far;

  LODE_HOST_DEVICE void operator()(std::int64_t place) const {
    is_far[place] = positions[order[place]].squared_length() >= squared_far ? 1 : 0;
  }
};

/// Takes the far points, unless they alone would fill the list, and an even share of the others. The running
/// sum tells how many were taken before any place, so each piece of a frame has its own call.
struct TakeEvenly {
  static constexpr std::int64_t kPieces = 256;

  const std::int32_t* order;
  const Span* spans;
  const std::int32_t* is_far;
  const std::int32_t* far_ends;  // The running sum of `is_far`.
  std::int64_t count;
  std::int32_t* samples;

  LODE_HOST_DEVICE std::int64_t far_before(std::int64_t place) const {
    return place == 0 ? 0 : far_ends[place - 1];
  }

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int64_t frame = index / kPieces;
    const Span span = spans[frame];
    const std::int64_t size = span.end - span.begin;
    const std::int64_t begin = span.begin + size * (index % kPieces) / kPieces;
    const std::int64_t end = span.begin + size * (index % kPieces + 1) / kPieces;
    const std::int64_t far = far_before(span.end) - far_before(span.begin);
    const std::int64_t spared = far < count ? far : 0;
    const std::int64_t others = size - spared;
    const std::int64_t chosen = count - spared < others ? count - spared : others;

    // Each of the others earns `chosen`, and is taken whenever that has added up to their number.
    std::int64_t taken = spared == 0 ? 0 : far_before(begin) - far_before(span.begin);
    std::int64_t credit = (begin - span.begin - taken) * chosen;
    if (credit > 0) {
      taken += credit / others;
      credit %= others;
    }
    for (std::int64_t place = begin; place < end; ++place) {
      if (spared == 0 || is_far[place] == 0) {
        credit += chosen;
        if (credit < others) continue;
        credit -= others;
      }
      samples[frame * count + taken++] = order[place];
    }
  }
};

/// A frame with too few points repeats its list.
struct RepeatSamples {
  const Span* spans;
  std::int64_t count;
  std::int32_t* samples;

  LODE_HOST_DEVICE void operator()(std::int64_t frame, std::int64_t slot) const {
    const std::int64_t size = spans[frame].end - spans[frame].begin;
    std::int32_t* const list = samples + frame * count;
    if (slot >= size) list[slot] = size == 0 ? -1 : list[slot % size];
  }
};

}  // namespace

Tensor sample_points(const PointSet& points, std::int64_t count, float far) {
  const PointSet set = checked("sample_points", points);
  require(count >= 0, "sample_points: the count is {}, but cannot be negative", count);
  const Device device = set.positions.device();
  const ProfileScope profile("sample_points", device);
  const Groups frames = group_by_frame(set);
  const std::int32_t* const order = frames.order.data<std::int32_t>();
  const Tensor is_far = Tensor::empty(frames.order.shape(), DType::int32, device);
  parallel_for(device, is_far.count(),
               MarkFar{Position::in(set.positions), order, far * far, is_far.data<std::int32_t>()});
  const Tensor far_ends = backend(device).running_sum(is_far);
  const Span* const spans = Span::in(frames.spans);
  Tensor samples = Tensor::empty({set.frame_count, count}, DType::int32, device);
  parallel_for(device, set.frame_count * TakeEvenly::kPieces,
               TakeEvenly{order, spans, is_far.data<std::int32_t>(), far_ends.data<std::int32_t>(), count,
                          samples.data<std::int32_t>()},
               64);
  parallel_for_2d(device, set.frame_count, count, RepeatSamples{spans, count, samples.data<std::int32_t>()});
  return samples;
}

}  // namespace lode
