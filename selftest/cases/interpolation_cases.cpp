// Nearest points and cubes of cells, against scans of all points. Positions are multiples of 1/8, so
// distances are exact, and many are equal.

#include <lode/engine/views.h>

#include <algorithm>
#include <cmath>

#include "cases/padded_lists.h"
#include "engine/batched_product.h"
#include "engine/check.h"
#include "sparse/interpolation.h"

namespace lode::selftest {
namespace {

using Offset = std::array<double, 3>;

struct Found {
  double square;
  std::int64_t row;
  Offset offset;

  auto operator<=>(const Found&) const = default;
};

/// The rows, weights and offsets of `k` slots for each place.
struct Slots {
  Array rows, weights, offsets;

  Slots(std::int64_t places, std::int64_t k)
      : rows({places, k}), weights({places, k}), offsets({places, 3 * k}) {
    std::ranges::fill(rows.values, -1);
  }

  /// From the least of `found`. The least of all stands in for those that are missing.
  void fill(std::int64_t place, std::vector<Found> found) {
    if (found.empty()) return;
    const std::int64_t k = rows.size(1);
    std::ranges::sort(found);
    found.resize(k, Found(found.front()));
    const auto weight = [](const Found& each) { return 1 / (std::sqrt(each.square) + 1e-8); };
    double total = 0;
    for (const Found& each : found) total += weight(each);
    for (std::int64_t slot = 0; slot < k; ++slot) {
      rows.at({place, slot}) = static_cast<double>(found[slot].row);
      weights.at({place, slot}) = weight(found[slot]) / total;
      for (int axis = 0; axis < 3; ++axis) offsets.at({place, 3 * slot + axis}) = found[slot].offset[axis];
    }
  }
};

/// Points, their frames, queries and theirs. Frame 2 has no points.
std::vector<Input> two_sets(Suite& suite, std::int64_t points, std::int64_t queries, double extent) {
  return {eighths(suite, {points, 3}, extent), suite.integers({points}, -1, 2),
          eighths(suite, {queries, 3}, extent + 0.5), suite.integers({queries}, -1, 3)};
}

std::vector<Found> points_of_frame(const Arrays& x, std::int64_t query) {
  std::vector<Found> found;
  for (std::int64_t row = 0; row < x[1].count(); ++row) {
    const Offset offset = difference(x[0], row, x[2], query);
    if (x[1][row] >= 0 && x[1][row] == x[3][query]) found.push_back({squared_length(offset), row, offset});
  }
  return found;
}

void add_nearest_case(Suite& suite, std::int64_t points, std::int64_t queries) {
  suite.add_float32({"nearest_three", fmt::format("{} points, {} queries", points, queries),
                     two_sets(suite, points, queries, 2),
                     [](const Tensors& x) {
                       const Blend blend = nearest_three({x[0], x[1], 3}, {x[2], x[3], 3});
                       return Tensors{blend.rows, blend.weights};
                     },
                     [=](const Arrays& x) {
                       Slots slots(queries, 3);
                       for (std::int64_t query = 0; query < queries; ++query)
                         slots.fill(query, points_of_frame(x, query));
                       return Arrays{slots.rows, slots.weights};
                     }});
}

/// `around` has the offsets from the query.
std::vector<Found> in_cell(const std::vector<Found>& around, const Cube& cube, const Dims& cell) {
  const double width = 2.0 * cube.half_width / cube.side;
  std::vector<Found> found;
  for (const Found& point : around) {
    Offset to_centre{};
    bool is_inside = true;
    for (int axis = 0; axis < 3; ++axis) {
      const auto step = static_cast<double>(cell[axis]);
      to_centre[axis] = (step + 0.5) * width - cube.half_width - point.offset[axis];
      is_inside &=
          std::min(std::floor((point.offset[axis] + cube.half_width) / width), cube.side - 1.0) == step;
    }
    if (cube.rule == Cube::Rule::interpolate) {
      found.push_back({squared_length(to_centre), point.row, to_centre});
    } else if (is_inside) {
      found.push_back({1, point.row, point.offset});
    }
  }
  return found;
}

/// A turned cube's heading is +y.
void add_cube_case(Suite& suite, std::int64_t points, std::int64_t queries, const Cube& cube,
                   bool is_turned) {
  const bool picks = cube.rule == Cube::Rule::pick;
  suite.add_float32({"cube_query",
                     fmt::format("{} {} points for {} cubes of side {}", picks ? "picks" : "mixes", points,
                                 queries, cube.side),
                     two_sets(suite, points, queries, 1.5),
                     [=](const Tensors& x) {
                       const Tensor headings = broadcast_to(
                           Tensor::from(std::vector{0.0F, 1.0F}, {2}, x[0].device()), {queries, 2});
                       const CubeCells cells = cube_query({x[0], x[1], 3}, {x[2], x[3], 3}, cube,
                                                          is_turned ? headings : Tensor());
                       return Tensors{cells.blend.rows, cells.blend.weights, cells.offsets};
                     },
                     [=](const Arrays& x) {
                       Slots slots(queries * cube.cells(), picks ? 1 : 3);
                       for (std::int64_t query = 0; query < queries; ++query) {
                         std::vector<Found> around;
                         for (Found point : points_of_frame(x, query)) {
                           const auto [dx, dy, dz] = point.offset;
                           if (is_turned) point.offset = {dy, -dx, dz};
                           const bool is_near = std::max({std::abs(dx), std::abs(dy), std::abs(dz)}) <=
                                                (picks ? 1.0 : 2.0) * cube.half_width;
                           if (is_near && std::ssize(around) < cube.candidates) around.push_back(point);
                         }
                         std::int64_t number = 0;
                         for_each_index({cube.side, cube.side, cube.side}, [&](const Dims& cell) {
                           slots.fill(number++ * queries + query, in_cell(around, cube, cell));
                         });
                       }
                       return Arrays{slots.rows, slots.weights, slots.offsets};
                     }});
}

void add_blend_case(Suite& suite, std::int64_t points, std::int64_t places, std::int64_t channels) {
  suite.add({"blend_rows",
             fmt::format("{} points to {} places of {} channels", points, places, channels),
             {suite.variable({points, channels}), suite.integers({places, 3}, -1, points + 1),
              suite.constant({places, 3})},
             [](const Tensors& x) { return blend_rows(x[0], {x[1], x[2].to(DType::float32)}); },
             [=](const Arrays& x) {
               return tabulate({places, channels}, [&](const Dims& i) {
                 double total = 0;
                 for (std::int64_t slot = 3 * i[0]; slot < 3 * i[0] + 3; ++slot) {
                   const std::int64_t row = std::lround(x[1][slot]);
                   if (row >= 0 && row < points) total += x[2][slot] * x[0].at({row, i[1]});
                 }
                 return total;
               });
             }});
}

void add_batched_case(Suite& suite, std::int64_t items, std::int64_t rows, std::int64_t in,
                      std::int64_t out) {
  suite.add({"batched_matmul",
             fmt::format("{} of [{}, {}] by [{}, {}]", items, rows, in, in, out),
             {suite.variable({items, rows, in}), suite.variable({items, in, out})},
             [](const Tensors& x) { return batched_matmul(x[0], x[1]); },
             [=](const Arrays& x) {
               return tabulate({items, rows, out}, [&](const Dims& i) {
                 double total = 0;
                 for (std::int64_t k = 0; k < in; ++k)
                   total += x[0].at({i[0], i[1], k}) * x[1].at({i[0], k, i[2]});
                 return total;
               });
             }});
}

}  // namespace

void add_interpolation_cases(Suite& suite) {
  add_nearest_case(suite, 0, 5);
  add_nearest_case(suite, 5, 0);
  add_nearest_case(suite, 5, 41);
  add_nearest_case(suite, 403, 301);

  add_cube_case(suite, 0, 3, {Cube::Rule::interpolate, 0.5F, 2}, false);
  add_cube_case(suite, 9, 0, {Cube::Rule::pick, 0.5F, 2}, false);
  add_cube_case(suite, 90, 70, {Cube::Rule::interpolate, 0.375F, 3}, true);
  add_cube_case(suite, 700, 31, {Cube::Rule::interpolate, 0.5F, 2, 7}, false);
  add_cube_case(suite, 700, 70, {Cube::Rule::pick, 0.75F, 3}, false);
  add_cube_case(suite, 700, 31, {Cube::Rule::pick, 0.5F, 4}, true);

  add_blend_case(suite, 0, 3, 2);
  add_blend_case(suite, 4, 0, 2);
  add_blend_case(suite, 7, 23, 19);

  add_batched_case(suite, 0, 2, 3, 4);
  add_batched_case(suite, 2, 0, 3, 4);
  add_batched_case(suite, 3, 7, 5, 9);
}

}  // namespace lode::selftest
