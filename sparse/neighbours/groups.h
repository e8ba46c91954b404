#pragma once

#include <lode/engine/host_device.h>

#include <cstdint>

#include "sparse/neighbours.h"

namespace lode {

/// A row of a tensor of positions or offsets.
struct Position {
  float x, y, z;

  static Position* in(const Tensor& rows) { return reinterpret_cast<Position*>(rows.data<float>()); }
  LODE_HOST_DEVICE Position operator-(Position other) const {
    return {x - other.x, y - other.y, z - other.z};
  }
  /// In the axes of a heading with that cosine and sine.
  LODE_HOST_DEVICE Position in_axes(float cosine, float sine) const {
    return {x * cosine + y * sine, y * cosine - x * sine, z};
  }
  LODE_HOST_DEVICE float squared_length() const { return x * x + y * y + z * z; }
};

/// A row of Groups::spans.
struct Span {
  std::int32_t begin, end;

  static Span* in(const Tensor& rows) { return reinterpret_cast<Span*>(rows.data<std::int32_t>()); }
};

/// The cell of a coordinate on an endless row of cells. Only its low bits are meant to be used, so that a
/// small table covers all space. Coordinates beyond a billion cells, and NaN, share the outermost cells.
LODE_HOST_DEVICE inline std::uint32_t endless_cell(float coordinate, double cells_per_metre) {
  constexpr double kHalf = 0x1p30;
  const double place = coordinate * cells_per_metre + kHalf;
  return static_cast<std::uint32_t>(place > 0 ? (place < 2 * kHalf ? place : 2 * kHalf) : 0);
}

/// Sorts items by their int64 keys, and then by their places. An item's group is its key without the lowest
/// `minor_bits`. An item of group `groups` belongs to none.
Groups group_by(const Tensor& keys, std::int64_t groups, unsigned minor_bits = 0);

/// Groups the places of int32 numbers by those. A number that is no group belongs to none.
Groups group_by_number(const Tensor& numbers, std::int64_t groups);
/// The rows of each frame of a `checked` set, in its order.
Groups group_by_frame(const PointSet& points);

/// Room for so many pairs of each query. This waits for the device.
Neighbours blank_pairs(const Tensor& lengths, std::int64_t capacity, std::int64_t point_count);

}  // namespace lode
