// Ball and voxel queries.

#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <algorithm>
#include <cmath>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "neighbours/column_index.h"

namespace lode {
namespace {

struct Bounds {
  Position low, high;

  LODE_HOST_DEVICE bool holds(Position p) const {
    return p.x > low.x && p.x < high.x && p.y > low.y && p.y < high.y && p.z > low.z && p.z < high.z;
  }
};

/// A ball query has no window.
struct Anywhere {
  LODE_HOST_DEVICE Anywhere around(Position /*query*/) const { return *this; }
  LODE_HOST_DEVICE static bool holds(Position /*point*/) { return true; }
};

/// A voxel query's window, in metres. Its faces lie half a cell from any centre, so rounding cannot matter.
struct CellWindow {
  struct Axis {
    float origin, voxel, stride, reach;

    LODE_HOST_DEVICE float face(float coordinate, float cells_on) const {
      const float cell = ::floorf(::floorf((coordinate - origin) / voxel) / stride);
      return (cell + cells_on) * (voxel * stride) + origin;
    }
  };
  Axis x, y, z;

  LODE_HOST_DEVICE Bounds around(Position q) const {
    return {{x.face(q.x, -x.reach), y.face(q.y, -y.reach), z.face(q.z, -z.reach)},
            {x.face(q.x, x.reach + 1), y.face(q.y, y.reach + 1), z.face(q.z, z.reach + 1)}};
  }
};

/// Lists the lowest ranks around each query, rising. An empty list holds -1.
template <class Window>
struct FindRanks {
  const Entry* entries;
  const Span* spans;
  Columns columns;
  const Position* queries;
  std::int64_t queries_per_frame;
  Window window;
  float limit;  // On the squared distance, which must be below it.
  std::int32_t capacity;
  std::int32_t* lists;  // [queries, capacity].
  std::int32_t* lengths;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const Position query = queries[index];
    const auto bounds = window.around(query);
    const std::int64_t frame = index / queries_per_frame;
    const std::uint32_t y = endless_cell(query.y, columns.per_metre);
    const std::uint32_t x = endless_cell(query.x, columns.per_metre);
    std::int32_t* const list = lists + index * capacity;
    std::int32_t length = 0;
    std::int32_t worst = INT32_MAX;  // No rank from here on can enter the list.
    for (std::uint32_t column = 0; column < 9; ++column) {
      const Span span = spans[columns.number(frame, y + column / 3 - 1, x + column % 3 - 1)];
      // Ranks rise within a column.
      for (std::int32_t next = span.begin; next < span.end && entries[next].rank < worst; ++next) {
        const Entry entry = entries[next];
        if (!((entry.position - query).squared_length() < limit && bounds.holds(entry.position))) continue;
        std::int32_t place = length < capacity ? length++ : capacity - 1;
        for (; place > 0 && list[place - 1] > entry.rank; --place) list[place] = list[place - 1];
        list[place] = entry.rank;
        if (length == capacity) worst = list[capacity - 1];
      }
    }
    if (length == 0) list[length++] = -1;
    lengths[index] = length;
  }
};

struct ListPairs {
  const std::int32_t* lists;
  const std::int32_t* ends;
  std::int32_t capacity;
  const std::int32_t* order;  // May be null.
  const Position* positions;
  const Position* queries;
  std::int32_t* pair_queries;
  std::int32_t* rows;
  Position* offsets;
  float* copies;

  LODE_HOST_DEVICE void operator()(std::int64_t query) const {
    const std::int32_t begin = query == 0 ? 0 : ends[query - 1];
    const std::int32_t length = ends[query] - begin;
    for (std::int32_t slot = 0; slot < length; ++slot) {
      const std::int32_t rank = lists[query * capacity + slot];
      const std::int32_t row = rank < 0 || order == nullptr ? rank : order[rank];
      pair_queries[begin + slot] = static_cast<std::int32_t>(query);
      rows[begin + slot] = row;
      offsets[begin + slot] = row < 0 ? Position{0, 0, 0} : positions[row] - queries[query];
      copies[begin + slot] = static_cast<float>(slot == 0 ? capacity - length + 1 : 1);
    }
  }
};

Neighbours list_pairs(const PointSet& points, const Tensor& queries, const Tensor& lists,
                      const Tensor& lengths) {
  const Device device = queries.device();
  const std::int64_t count = lengths.count();
  Neighbours found = blank_pairs(lengths, lists.size(1), points.frames.count());
  parallel_for(
      device, count,
      ListPairs{lists.data<std::int32_t>(), found.ends.data<std::int32_t>(),
                static_cast<std::int32_t>(found.capacity), order_of(points), Position::in(points.positions),
                Position::in(queries), found.queries.data<std::int32_t>(), found.rows.data<std::int32_t>(),
                Position::in(found.offsets), found.copies.data<float>()},
      512);
  return found;
}

struct Ball {
  float radius;
  bool has_surface;
};

template <class Window>
Neighbours search(std::string_view operation, const PointSet& set, const Tensor& queries, Window window,
                  Ball ball, std::int64_t capacity) {
  const PointSet points = checked(operation, set);
  require_dtype(operation, "the queries", queries, DType::float32);
  require_shape(operation, "the queries", queries, {points.frame_count, -1, 3});
  require_same_device(operation, points.positions, queries);
  require(ball.radius > 0 && std::isfinite(ball.radius) && capacity >= 1 && capacity <= INT32_MAX,
          "{}: needs a positive radius and at least one neighbour, but got {} and {}", operation, ball.radius,
          capacity);
  const Device device = queries.device();
  const std::int64_t count = queries.size(0) * queries.size(1);
  require_countable(operation, Dims{count, capacity}.count());
  const ProfileScope profile(operation, device);

  const ColumnIndex index(points, ball.radius);
  const Tensor centres = queries.detach().contiguous();
  const Tensor lists = Tensor::empty({count, capacity}, DType::int32, device);
  const Tensor lengths = Tensor::empty({count}, DType::int32, device);
  const float square = ball.radius * ball.radius;
  parallel_for(device, count,
               FindRanks<Window>{index.entries(), Span::in(index.spans), index.columns, Position::in(centres),
                                 queries.size(1), window,
                                 ball.has_surface ? std::nextafter(square, HUGE_VALF) : square,
                                 static_cast<std::int32_t>(capacity), lists.data<std::int32_t>(),
                                 lengths.data<std::int32_t>()},
               128);
  return list_pairs(points, centres, lists, lengths);
}

}  // namespace

Neighbours ball_query(const PointSet& points, const Tensor& queries, float radius, std::int64_t capacity) {
  return search("ball_query", points, queries, Anywhere{}, {radius, false}, capacity);
}

Neighbours voxel_query(const PointSet& centres, const Tensor& queries, const VoxelWindow& window,
                       float radius, std::int64_t capacity) {
  require(window.stride >= 1 && std::min({window.reach[0], window.reach[1], window.reach[2]}) >= 0,
          "voxel_query: needs a stride of at least 1, and no negative reach");
  const auto axis = [&](int index) {
    return CellWindow::Axis{window.grid.origin[index], window.grid.voxel[index],
                            static_cast<float>(window.stride), static_cast<float>(window.reach[2 - index])};
  };
  return search("voxel_query", centres, queries, CellWindow{axis(0), axis(1), axis(2)}, {radius, true},
                capacity);
}

}  // namespace lode
