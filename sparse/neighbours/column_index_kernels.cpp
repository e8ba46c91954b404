#include "neighbours/column_index.h"

#include <lode/engine/parallel_for.h>

namespace lode {
namespace {

struct ColumnKeys {
  const Position* positions;
  const std::int32_t* frames;
  const std::int32_t* order;  // May be null.
  std::int64_t frame_count;
  Columns columns;
  std::int64_t* keys;

  LODE_HOST_DEVICE void operator()(std::int64_t rank) const {
    const std::int64_t row = order == nullptr ? rank : order[rank];
    keys[rank] = frames[row] < 0 || frames[row] >= frame_count
                     ? columns.number(frame_count, 0, 0)
                     : columns.number(frames[row], endless_cell(positions[row].y, columns.per_metre),
                                      endless_cell(positions[row].x, columns.per_metre));
  }
};

struct FillEntries {
  const Position* positions;
  const std::int32_t* order;  // May be null.
  const std::int32_t* ranks;
  Entry* entries;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const std::int32_t rank = ranks[index];
    entries[index] = {positions[order == nullptr ? rank : order[rank]], rank};
  }
};

}  // namespace

ColumnIndex::ColumnIndex(const PointSet& points, float radius) : columns(Columns::fitting(points, radius)) {
  const Device device = points.positions.device();
  const std::int64_t count = points.frames.count();
  const Tensor keys = Tensor::empty({count}, DType::int64, device);
  parallel_for(device, count,
               ColumnKeys{Position::in(points.positions), points.frames.data<std::int32_t>(),
                          order_of(points), points.frame_count, columns, keys.data<std::int64_t>()});
  const Groups groups = group_by(keys, columns.number(points.frame_count, 0, 0));
  spans = groups.spans;
  storage = Tensor::empty({count, 4}, DType::float32, device);
  parallel_for(device, count,
               FillEntries{Position::in(points.positions), order_of(points),
                           groups.order.data<std::int32_t>(), entries()});
}

}  // namespace lode
