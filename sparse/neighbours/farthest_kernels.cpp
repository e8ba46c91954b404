#include <lode/engine/parallel_for.h>
#include <lode/engine/views.h>

#include <algorithm>
#include <cmath>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "neighbours/farthest_tree.h"

#ifdef LODE_CUDA_KERNELS
#include "neighbours/farthest_block.h"
#endif

namespace lode {
namespace {

using farthest::Claim;
using farthest::Frames;
using farthest::kBranchLeaves;
using farthest::kLeafPoints;
using farthest::Node;
using farthest::Point;
using farthest::Tree;

// These affect the speed alone. The curve repeats every 256 m.
constexpr unsigned kCurveBits = 10;
constexpr double kCurveCellsPerMetre = 4;

struct CurveKeys {
  const Position* positions;
  const std::int32_t* frames;
  std::int64_t frame_count;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t row) const {
    const std::uint32_t x = endless_cell(positions[row].x, kCurveCellsPerMetre);
    const std::uint32_t y = endless_cell(positions[row].y, kCurveCellsPerMetre);
    std::int64_t key = frames[row] < 0 || frames[row] >= frame_count ? frame_count : frames[row];
    for (unsigned bit = kCurveBits; bit-- > 0;) key = key * 4 + ((y >> bit) & 1U) * 2 + ((x >> bit) & 1U);
    keys[row] = key;
  }
};

struct FillPoints {
  const Position* positions;
  const std::int32_t* order;
  Point* sorted;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    sorted[index] = {positions[order[index]], order[index], HUGE_VALF};
  }
};

/// Each sample depends on the last, so on the CPU a frame is one thread's work.
struct SampleFrame {
  Frames frames;

  LODE_HOST_DEVICE void operator()(std::int64_t frame) const {
    const Tree tree = frames.tree(frame);
    tree.build();
    Claim best = {0};
    for (std::int64_t branch = 0; branch * kBranchLeaves * kLeafPoints < tree.size; ++branch)
      best.raise_to(tree.branches[branch].best);

    std::int32_t* const list = frames.list(frame);
    for (std::int64_t taken = 0; taken < frames.count(frame); ++taken) {
      if (taken < tree.size) {
        list[taken] = best.row();
        best = tree.update(frames.positions[best.row()]);
      } else {
        list[taken] = tree.size == 0 ? -1 : list[taken - tree.size];
      }
    }
  }
};

void sample(Device device, std::int64_t count, const Frames& frames) {
#ifdef LODE_CUDA_KERNELS
  if (device.kind == Device::Kind::cuda && count > 0)
    return cuda::launch(device, static_cast<unsigned>(count), farthest::SampleInBlock{frames});
#endif
  parallel_for(device, count, SampleFrame{frames}, 1);
}

template <class T>
Tensor room_for(std::int64_t count, Device device) {
  return Tensor::empty({count, sizeof(T) / sizeof(float)}, DType::float32, device);
}
template <class T>
T* items_in(const Tensor& room) {
  return reinterpret_cast<T*>(room.data<float>());
}

}  // namespace

Tensor farthest_points(const PointSet& points, std::int64_t count) {
  const std::int64_t frames = checked("farthest_points", points).frame_count;
  return reshape(farthest_points_of_each(points, std::vector(frames, count)), {frames, count});
}

Tensor farthest_points_of_each(const PointSet& points, const std::vector<std::int64_t>& counts) {
  const PointSet set = checked("farthest_points", points);
  require(std::ssize(counts) == set.frame_count, "farthest_points: got {} counts for {} frames",
          counts.size(), set.frame_count);
  std::vector<std::int64_t> starts = {0};
  for (const std::int64_t count : counts) {
    require(count >= 0, "farthest_points: the count is {}, but cannot be negative", count);
    starts.push_back(starts.back() + count);
  }
  const Device device = set.positions.device();
  const ProfileScope profile("farthest_points", device);
  const std::int64_t size = set.frames.count();
  const Position* const positions = Position::in(set.positions);

  const Tensor keys = Tensor::empty({size}, DType::int64, device);
  parallel_for(
      device, size,
      CurveKeys{positions, set.frames.data<std::int32_t>(), set.frame_count, keys.data<std::int64_t>()});
  const Groups frames = group_by(keys, set.frame_count, 2 * kCurveBits);
  const Tensor sorted = room_for<Point>(size, device);
  parallel_for(device, size,
               FillPoints{positions, frames.order.data<std::int32_t>(), items_in<Point>(sorted)});

  const Tensor leaves = room_for<Node>(size / kLeafPoints + set.frame_count, device);
  const Tensor branches = room_for<Node>(size / (kLeafPoints * kBranchLeaves) + set.frame_count, device);
  const Tensor places = Tensor::from(starts, {std::ssize(starts)}, device);
  Tensor samples = Tensor::empty({starts.back()}, DType::int32, device);
  sample(device, set.frame_count,
         {positions, Span::in(frames.spans), items_in<Point>(sorted), items_in<Node>(leaves),
          items_in<Node>(branches), places.data<std::int64_t>(), samples.data<std::int32_t>()});
  return samples;
}

}  // namespace lode
