#pragma once

// Queries on a batch of point sets. Each searches a spatial index, and gives exactly what a scan of all
// points would. Positions are float32 (x, y, z), and no gradient reaches them.

#include <lode/sparse/point_set.h>
#include <lode/sparse/voxelize.h>

#include <array>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace lode {

/// The set with contiguous tensors. Fails unless they fit together.
PointSet checked(std::string_view operation, const PointSet& points);

/// The centres of the cells of a 3D grid that are `stride` voxels wide, ordered by z, then y, then x.
PointSet voxel_centres(const Sites& sites, const VoxelGrid& grid, int stride);

/// The same points in a fixed order that bears no relation to their positions, so that the first few in a
/// ball are spread over it. A frame's order does not depend on the other frames.
PointSet scattered(const PointSet& points);

/// int32 [frames, count]: each frame's first row, and then always the row farthest from those taken, or the
/// earliest of several. A frame with too few points repeats its list, and one with none gets -1.
Tensor farthest_points(const PointSet& points, std::int64_t count);
/// The same with a count for each frame, as one list.
Tensor farthest_points_of_each(const PointSet& points, const std::vector<std::int64_t>& counts);

/// int32 [frames, count], in the set's order: all points that are at least `far` from the origin, and an even
/// share of the others. If those suffice by themselves, all points have the same chance. A frame with too few
/// points repeats its list, and one with none gets -1.
Tensor sample_points(const PointSet& points, std::int64_t count, float far);

/// Items sorted into groups. Group g is order[spans[g, 0]] to order[spans[g, 1] - 1].
struct Groups {
  Tensor order;  // int32 [items].
  Tensor spans;  // int32 [groups, 2].
};

/// The (query, point) pairs that a search found, query by query.
///
/// The published networks fill `capacity` slots for each query, and pad them with the first point found. Here
/// a pair is listed once, with the number of slots that it stands for. A query that found nothing has one
/// pair, with row -1 and a zero offset.
struct Neighbours {
  std::int64_t capacity = 0;
  std::int64_t point_count = 0;
  Tensor ends;     // int32 [queries]: where each query's pairs end.
  Tensor queries;  // int32 [pairs].
  Tensor rows;     // int32 [pairs].
  Tensor offsets;  // float32 [pairs, 3]: the point less the query.
  Tensor copies;   // float32 [pairs, 1].

  std::int64_t query_count() const { return ends.count(); }
  std::int64_t pair_count() const { return rows.count(); }
  /// The pairs of each point. Made on first use, and shared between copies.
  const Groups& by_point() const;

  std::shared_ptr<Groups> known_by_point = std::make_shared<Groups>();
};

// Queries are [frames, n, 3], and numbered in that order. Each search waits for the device once, to learn the
// number of pairs.

/// For each query, the first `capacity` points of its frame at a distance below `radius`.
Neighbours ball_query(const PointSet& points, const Tensor& queries, float radius, std::int64_t capacity);

/// The cells around a query's own cell, on a grid whose cells are `stride` voxels wide.
struct VoxelWindow {
  VoxelGrid grid;
  int stride = 1;
  /// Cells to either side, as (z, y, x).
  std::array<int, 3> reach{};
};

/// For each query, the first `capacity` voxel centres in its window at a distance of at most `radius`.
Neighbours voxel_query(const PointSet& centres, const Tensor& queries, const VoxelWindow& window,
                       float radius, std::int64_t capacity);

/// For each box, the first `capacity` points of its frame that lie in it, with their offsets in its own axes.
/// `boxes` is float32 [frames, n, 7]: centre, sizes and yaw. One with a negative size holds nothing.
Neighbours box_query(const PointSet& points, const Tensor& boxes, std::int64_t capacity);

/// int32 [queries * capacity]: each query's pairs, over and over.
Tensor repeated_pairs(const Neighbours& neighbours);

/// The same pairs, with each offset in its query's own axes: x along the heading, and z up. `headings` is
/// float32 [frames, n, 2], a cosine and a sine. If it is undefined, nothing changes.
Neighbours turned(Neighbours neighbours, const Tensor& headings);

}  // namespace lode
