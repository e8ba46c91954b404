// Queries on point sets, against scans of all points. Positions are multiples of 1/8, so distances are exact,
// and many are equal to one another or to the radius.

#include <lode/engine/views.h>

#include <algorithm>
#include <cmath>

#include "cases/padded_lists.h"
#include "cases/sparse_grids.h"
#include "engine/check.h"

namespace lode::selftest {
namespace {

/// The rows [queries, capacity] and the offsets [queries, capacity, 3], with the padding written out.
Tensors padded(const Neighbours& found) {
  const auto queries = found.queries.to_vector<std::int64_t>();
  const auto rows = found.rows.to_vector<double>();
  const auto offsets = found.offsets.to_vector<double>();
  const auto copies = found.copies.to_vector<std::int64_t>();
  const auto ends = found.ends.to_vector<std::int64_t>();
  std::vector<double> all_rows;
  std::vector<double> all_offsets;
  const auto add = [&](std::int64_t pair) {
    all_rows.push_back(rows[pair]);
    all_offsets.insert(all_offsets.end(), offsets.begin() + 3 * pair, offsets.begin() + 3 * pair + 3);
  };
  for (std::int64_t query = 0; query < found.query_count(); ++query) {
    const std::int64_t begin = query == 0 ? 0 : ends[query - 1];
    for (std::int64_t pair = begin; pair < ends[query]; ++pair) {
      if (queries[pair] == query) add(pair);
    }
    for (std::int64_t pair = begin; pair < ends[query]; ++pair) {
      for (std::int64_t copy = 1; copy < copies[pair]; ++copy) add(pair);
    }
  }
  const Device device = found.rows.device();
  return {Tensor::from(all_rows, {found.query_count(), found.capacity}, device),
          Tensor::from(all_offsets, {found.query_count(), found.capacity, 3}, device)};
}

void add_ball_case(Suite& suite, std::int64_t points, std::int64_t queries, double extent, float radius,
                   std::int64_t capacity) {
  const auto query = [=](const Tensors& x) { return ball_query({x[0], x[1], 3}, x[2], radius, capacity); };
  const auto scan = [=](const Arrays& x) { return ball_scan(x[0], x[1], x[2], radius, capacity); };
  // Frame 2 has no points.
  const std::vector<Input> inputs{eighths(suite, {points, 3}, extent), suite.integers({points}, -1, 2),
                                  eighths(suite, {3, queries, 3}, extent + 0.5),
                                  suite.constant({3, queries, 2})};
  const std::string variant = fmt::format("{} points, {} queries, radius {}", points, queries, radius);
  suite.add_float32({"ball_query", variant, inputs, [=](const Tensors& x) { return padded(query(x)); },
                     [=](const Arrays& x) {
                       const PaddedLists lists = scan(x);
                       return Arrays{lists.rows, lists.offsets};
                     }});
  suite.add_float32({"turned", variant, inputs,
                     [=](const Tensors& x) { return padded(turned(query(x), x[3]))[1]; },
                     [=](const Arrays& x) {
                       const Array d = scan(x).offsets;
                       return tabulate(d.shape, [&](const Dims& i) {
                         const double along = d.at({i[0], i[1], 0});
                         const double across = d.at({i[0], i[1], 1});
                         const double cosine = x[3][2 * i[0]];
                         const double sine = x[3][2 * i[0] + 1];
                         if (i[2] == 2) return d.at(i);
                         return i[2] == 0 ? along * cosine + across * sine : across * cosine - along * sine;
                       });
                     }});
}

double centre_of(const VoxelWindow& window, int axis, double cell) {
  return (cell + 0.5) * window.stride * window.grid.voxel[axis] + window.grid.origin[axis];
}

/// Walks the window of each query with z outermost, looking each cell up in a dense table of rows.
Arrays voxel_scan(const Array& coordinates, const Dims& cells, const Array& queries,
                  const VoxelWindow& window, double radius, std::int64_t capacity) {
  const Array occupied = occupancy(coordinates, cells);
  const Array sorted = sparsify(occupied, occupied)[1];
  const Array numbers =
      tabulate({sorted.size(0), 1}, [](const Dims& i) { return static_cast<double>(i[0] + 1); });
  const Array table = densify(numbers, sorted, cells);
  PaddedLists lists(queries.count() / 3, capacity);
  for (std::int64_t query = 0; query < lists.rows.size(0); ++query) {
    const Dims span = {2 * window.reach[0] + 1, 2 * window.reach[1] + 1, 2 * window.reach[2] + 1};
    for_each_index(span, [&](const Dims& step) {
      Dims cell = {query / queries.size(1), 0, 0, 0, 0};
      std::array<double, 3> offset{};
      for (int axis = 0; axis < 3; ++axis) {
        const double place = queries[3 * query + axis];
        const double voxel = std::floor((place - window.grid.origin[axis]) / window.grid.voxel[axis]);
        const auto own = static_cast<std::int64_t>(std::floor(voxel / window.stride));
        cell[3 - axis] = own + step[2 - axis] - window.reach[2 - axis];
        if (cell[3 - axis] < 0 || cell[3 - axis] >= cells[3 - axis]) return;
        offset[axis] = centre_of(window, axis, static_cast<double>(cell[3 - axis])) - place;
      }
      if (table.at(cell) != 0 && squared_length(offset) <= radius * radius)
        lists.offer(query, table.at(cell) - 1, offset);
    });
  }
  return {lists.rows, lists.offsets};
}

void add_voxel_case(Suite& suite, double share, std::array<int, 3> reach, float radius) {
  const Dims cells = {2, 5, 9, 11};
  const VoxelWindow window = {{.origin = {-1.25F, -1, -1}, .voxel = {0.125F, 0.125F, 0.25F}}, 2, reach};
  const Input coordinates = random_cells(suite, cells, share);
  const auto centres = [=](const Tensor& list) {
    const Tensor features = Tensor::zeros({list.size(0), 1}, DType::float32, list.device());
    return voxel_centres(to_sparse(features, list, cells).sites, window.grid, window.stride);
  };
  const std::string variant = fmt::format("{} voxels, radius {}", coordinates.array.size(0), radius);
  suite.add_float32(
      {"voxel_query",
       variant,
       {coordinates, eighths(suite, {2, 67, 3}, 2)},
       [=](const Tensors& x) { return padded(voxel_query(centres(x[0]), x[1], window, radius, 7)); },
       [=](const Arrays& x) { return voxel_scan(x[0], cells, x[1], window, radius, 7); }});
  suite.add_float32({"voxel_centres",
                     variant,
                     {coordinates},
                     [=](const Tensors& x) { return centres(x[0]).positions; },
                     [=](const Arrays& x) {
                       const Array occupied = occupancy(x[0], cells);
                       const Array sorted = sparsify(occupied, occupied)[1];
                       return tabulate({sorted.size(0), 3}, [&](const Dims& i) {
                         return centre_of(window, static_cast<int>(i[1]), sorted.at({i[0], 3 - i[1]}));
                       });
                     }});
}

void add_farthest_case(Suite& suite, std::int64_t points, double extent, std::int64_t count) {
  suite.add_float32({"farthest_points",
                     fmt::format("{} of {} points within {} m", count, points, extent),
                     {eighths(suite, {points, 3}, extent), suite.integers({points}, -1, 2)},
                     [=](const Tensors& x) { return farthest_points({x[0], x[1], 3}, count); },
                     [=](const Arrays& x) { return farthest_scan(x[0], x[1], 3, count); }});
}

/// Its order is arbitrary, so this checks only that it is one. Tests of its own cover the rest.
void add_scattered_case(Suite& suite) {
  suite.add_float32({"scattered",
                     "",
                     {suite.constant({2, 151, 3})},
                     [](const Tensors& x) {
                       auto order = scattered(PointSet::of(x[0])).order.to_vector<std::int32_t>();
                       std::ranges::sort(order);
                       return Tensor::from(order, {302}, x[0].device());
                     },
                     [](const Arrays&) {
                       return tabulate({302}, [](const Dims& i) { return static_cast<double>(i[0]); });
                     }});
}

}  // namespace

void add_point_query_cases(Suite& suite) {
  add_ball_case(suite, 0, 3, 1, 0.5F, 4);
  add_ball_case(suite, 9, 0, 1, 0.5F, 4);
  add_ball_case(suite, 701, 91, 1, 0.625F, 16);
  add_ball_case(suite, 23, 45, 0.25, 0.25F, 1);
  // Wider than the index's table, which therefore wraps around.
  add_ball_case(suite, 100, 301, 12, 1.25F, 3);

  add_voxel_case(suite, 0, {1, 1, 1}, 0.5F);
  add_voxel_case(suite, 0.3, {4, 4, 4}, 0.625F);
  add_voxel_case(suite, 0.2, {0, 2, 1}, 2);

  add_farthest_case(suite, 0, 1, 3);
  add_farthest_case(suite, 7, 1, 0);
  add_farthest_case(suite, 31, 1, 25);
  add_farthest_case(suite, 200, 0.125, 40);  // Most points are there several times.
  add_farthest_case(suite, 3301, 6, 150);
  add_farthest_case(suite, 1700, 200, 60);
  add_farthest_case(suite, 52'000, 4, 20);  // On a GPU, some threads then have two leaves.
  add_farthest_case(suite, 150, 1, 600);    // The repeats outnumber a block's threads.
  add_scattered_case(suite);
}

}  // namespace lode::selftest
