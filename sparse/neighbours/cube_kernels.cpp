#include <lode/engine/parallel_for.h>

#include <cmath>

#include "engine/arguments.h"
#include "engine/check.h"
#include "engine/profile.h"
#include "neighbours/column_index.h"
#include "neighbours/nearest.h"
#include "sparse/interpolation.h"

namespace lode {
namespace {

constexpr int kMaxCells = Cube::kMaxSide * Cube::kMaxSide * Cube::kMaxSide;

/// The points around one query, in the axes of its cube.
struct Surroundings {
  const Entry* entries;
  Span spans[9];
  Position query;
  float cosine, sine;
  float reach;

  LODE_HOST_DEVICE Position local(Position point) const { return (point - query).in_axes(cosine, sine); }

  /// Calls visit(rank, offset) for each point within reach along every axis whose rank is under `limit`.
  template <class Visit>
  LODE_HOST_DEVICE void for_each(std::int32_t limit, const Visit& visit) const {
    for (const Span span : spans) {
      for (std::int32_t next = span.begin; next < span.end && entries[next].rank < limit; ++next) {
        const Position p = local(entries[next].position);
        if (::fabsf(p.x) <= reach && ::fabsf(p.y) <= reach && ::fabsf(p.z) <= reach)
          visit(entries[next].rank, p);
      }
    }
  }

  /// A limit that lets just the first `count` pass, found by bisection.
  LODE_HOST_DEVICE std::int32_t limit_for(std::int32_t count, std::int32_t ranks) const {
    const auto passing = [&](std::int32_t limit) {
      std::int32_t found = 0;
      for_each(limit, [&](std::int32_t /*rank*/, Position /*offset*/) { ++found; });
      return found;
    };
    std::int64_t indexed = 0;
    for (const Span span : spans) indexed += span.end - span.begin;
    if (indexed <= count || passing(ranks) <= count) return ranks;
    std::int32_t low = 0;
    for (std::int32_t high = ranks; high - low > 1;) {
      const std::int32_t middle = low + (high - low) / 2;
      (passing(middle) <= count ? low : high) = middle;
    }
    return low;
  }
};

struct FillCubes {
  const Entry* entries;
  const Span* spans;
  Columns columns;
  const Position* positions;
  const std::int32_t* order;  // May be null.
  std::int32_t point_count;
  std::int64_t frame_count, query_count;
  const Position* queries;
  const std::int32_t* query_frames;
  const float* headings;  // May be null.
  Cube cube;
  float reach;
  std::int32_t* rows;
  float* weights;
  Position* offsets;

  LODE_HOST_DEVICE std::int32_t row_of(std::int32_t rank) const {
    return rank < 0 || order == nullptr ? rank : order[rank];
  }
  LODE_HOST_DEVICE float cell_width() const { return 2 * cube.half_width / static_cast<float>(cube.side); }

  LODE_HOST_DEVICE int step_of(float offset) const {
    const auto step = static_cast<int>((offset + cube.half_width) / cell_width());
    return step < cube.side ? step : cube.side - 1;
  }

  LODE_HOST_DEVICE Position centre_of(int cell) const {
    const auto along = [&](int step) {
      return (static_cast<float>(step) + 0.5F) * cell_width() - cube.half_width;
    };
    return {along(cell / cube.side / cube.side), along(cell / cube.side % cube.side),
            along(cell % cube.side)};
  }

  LODE_HOST_DEVICE void pick(const Surroundings& around, std::int64_t index) const {
    std::int32_t first[kMaxCells];
    for (int cell = 0; cell < cube.cells(); ++cell) first[cell] = -1;
    around.for_each(point_count, [&](std::int32_t rank, Position p) {
      std::int32_t& known = first[(step_of(p.x) * cube.side + step_of(p.y)) * cube.side + step_of(p.z)];
      if (known < 0 || rank < known) known = rank;
    });
    for (int cell = 0; cell < cube.cells(); ++cell) {
      const std::int64_t place = cell * query_count + index;
      rows[place] = row_of(first[cell]);
      weights[place] = first[cell] < 0 ? 0 : 1;
      offsets[place] = first[cell] < 0 ? Position{0, 0, 0} : around.local(positions[rows[place]]);
    }
  }

  LODE_HOST_DEVICE void interpolate(const Surroundings& around, std::int64_t index) const {
    Position centres[kMaxCells];
    NearestThree nearest[kMaxCells];
    for (int cell = 0; cell < cube.cells(); ++cell) centres[cell] = centre_of(cell);
    around.for_each(around.limit_for(cube.candidates, point_count), [&](std::int32_t rank, Position p) {
      for (int cell = 0; cell < cube.cells(); ++cell)
        nearest[cell].offer((p - centres[cell]).squared_length(), rank);
    });
    for (int cell = 0; cell < cube.cells(); ++cell) {
      const std::int64_t first = 3 * (cell * query_count + index);
      nearest[cell].finish(weights + first);
      for (int place = 0; place < 3; ++place) {
        const std::int32_t row = rows[first + place] = row_of(nearest[cell].numbers[place]);
        offsets[first + place] = row < 0 ? Position{0, 0, 0} : centres[cell] - around.local(positions[row]);
      }
    }
  }

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    const Position query = queries[index];
    Surroundings around = {entries,
                           {},
                           query,
                           headings == nullptr ? 1 : headings[2 * index],
                           headings == nullptr ? 0 : headings[2 * index + 1],
                           reach};
    const std::int32_t frame = query_frames[index];
    const std::uint32_t y = endless_cell(query.y, columns.per_metre);
    const std::uint32_t x = endless_cell(query.x, columns.per_metre);
    for (std::uint32_t column = 0; column < 9 && frame >= 0 && frame < frame_count; ++column)
      around.spans[column] = spans[columns.number(frame, y + column / 3 - 1, x + column % 3 - 1)];
    if (cube.rule == Cube::Rule::pick) {
      pick(around, index);
    } else {
      interpolate(around, index);
    }
  }
};

}  // namespace

CubeCells cube_query(const PointSet& points, const PointSet& queries, const Cube& cube,
                     const Tensor& headings) {
  const PointSet set = checked("cube_query", points);
  const PointSet centres = checked("cube_query", queries);
  require_same_device("cube_query", set.positions, centres.positions);
  require(cube.half_width > 0 && std::isfinite(cube.half_width) && cube.side >= 1 &&
              cube.side <= Cube::kMaxSide && cube.candidates >= 1,
          "cube_query: needs a positive width, from 1 to {} cells a side, and a candidate", Cube::kMaxSide);
  const Device device = set.positions.device();
  const std::int64_t count = centres.frames.count();
  Tensor turns;
  if (headings.defined()) {
    require_dtype("cube_query", "the headings", headings, DType::float32);
    require_shape("cube_query", "the headings", headings, {count, 2});
    require_same_device("cube_query", set.positions, headings);
    turns = headings.detach().contiguous();
  }
  const Dims slots = {count * cube.cells(), cube.points_per_cell()};
  require_countable("cube_query", slots.count());
  const ProfileScope profile("cube_query", device);

  const float reach = cube.rule == Cube::Rule::pick ? cube.half_width : 2 * cube.half_width;
  const ColumnIndex index(set, turns.defined() ? reach * std::sqrt(2.0F) : reach);
  CubeCells cells = {
      {Tensor::empty(slots, DType::int32, device), Tensor::empty(slots, DType::float32, device)},
      Tensor::empty({slots[0], 3 * slots[1]}, DType::float32, device)};
  parallel_for(device, count,
               FillCubes{index.entries(), Span::in(index.spans), index.columns, Position::in(set.positions),
                         order_of(set), static_cast<std::int32_t>(set.frames.count()), set.frame_count, count,
                         Position::in(centres.positions), centres.frames.data<std::int32_t>(),
                         turns.defined() ? turns.data<float>() : nullptr, cube, reach,
                         cells.blend.rows.data<std::int32_t>(), cells.blend.weights.data<float>(),
                         Position::in(cells.offsets)},
               64);
  return cells;
}

}  // namespace lode
