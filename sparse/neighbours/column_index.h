#pragma once

// The index sorts the points into vertical columns as wide as a query reaches, so a query reads the 3 x 3
// columns around it. The columns' table wraps around, and so needs no bounds: points a whole period away
// share a column, and fail the test of distance.

#include <algorithm>
#include <bit>

#include "neighbours/groups.h"

namespace lode {

/// A point in the index. Its rank is its place in the set's order.
struct Entry {
  Position position;
  std::int32_t rank;
};

struct Columns {
  double per_metre;
  unsigned side_bits;  // Each frame has 2^side_bits columns along x, and along y.

  /// About four columns for each point, so that few are shared.
  static Columns fitting(const PointSet& points, float radius) {
    const std::int64_t per_frame = points.frames.count() / std::max<std::int64_t>(points.frame_count, 1);
    const auto bits = static_cast<unsigned>(std::bit_width(static_cast<std::uint64_t>(per_frame)));
    // The margin covers the rounding of a distance.
    return {1 / (radius * 1.001), std::max(bits / 2 + 1, 2U)};
  }

  LODE_HOST_DEVICE std::int64_t number(std::int64_t frame, std::uint32_t y, std::uint32_t x) const {
    const std::uint32_t mask = (1U << side_bits) - 1;
    return (((frame << side_bits) + (y & mask)) << side_bits) + (x & mask);
  }
};

struct ColumnIndex {
  /// `points` must be `checked`.
  ColumnIndex(const PointSet& points, float radius);

  /// Column by column, and by rising rank within each.
  Entry* entries() const { return reinterpret_cast<Entry*>(storage.data<float>()); }

  Columns columns;
  Tensor spans;
  Tensor storage;
};

/// Null if the rows are in their own order.
inline const std::int32_t* order_of(const PointSet& points) {
  return points.order.defined() ? points.order.data<std::int32_t>() : nullptr;
}

}  // namespace lode
