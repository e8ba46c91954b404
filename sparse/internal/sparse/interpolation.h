#pragma once

// Features between points, from the few points that are nearest.

#include <lode/engine/host_device.h>

#include <cstdint>

#include "sparse/neighbours.h"

namespace lode {

/// For each place, the k points that its features are mixed from.
struct Blend {
  Tensor rows;     // int32 [places, k], or -1.
  Tensor weights;  // float32 [places, k].
};

/// From features [points, channels] to [places, channels].
Tensor blend_rows(const Tensor& features, const Blend& blend);

/// For each query, the three nearest points of its frame, the nearest and then the lowest row first. The
/// weights fall as 1 / distance and add up to 1. With fewer than three points, the nearest fills in.
Blend nearest_three(const PointSet& points, const PointSet& queries);

/// A cube around each query, divided into side^3 cells. x is slowest, and z fastest.
struct Cube {
  enum class Rule : std::uint8_t {
    /// A cell takes the three points nearest to its centre, from the first `candidates` in a cube twice as
    /// wide.
    interpolate,
    /// A cell takes the first point in it.
    pick,
  };

  Rule rule = Rule::interpolate;
  float half_width = 1;
  int side = 3;
  int candidates = 1000;

  static constexpr int kMaxSide = 4;
  LODE_HOST_DEVICE int cells() const { return side * side * side; }
  LODE_HOST_DEVICE int points_per_cell() const { return rule == Rule::pick ? 1 : 3; }
};

/// Places run over the cells, and within a cell over the queries.
struct CubeCells {
  Blend blend;
  /// float32 [places, 3 * k]. Interpolated: the cell's centre less each point. Picked: the point less the
  /// query. Zeros for a cell that found nothing.
  Tensor offsets;
};

/// `headings` is float32 [queries, 2], the cosine and sine by which each cube is turned. The offsets are then
/// in its own axes. It may be undefined.
CubeCells cube_query(const PointSet& points, const PointSet& queries, const Cube& cube,
                     const Tensor& headings = {});

}  // namespace lode
