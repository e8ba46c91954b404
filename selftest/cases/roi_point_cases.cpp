// The points in and near RoIs, and samples of points.

#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "cases/padded_lists.h"
#include "cases/roi_lists.h"
#include "engine/check.h"
#include "second_stages/keypoints/keypoint_geometry.h"
#include "second_stages/roi_points.h"
#include "sparse/cell_groups.h"

namespace lode::selftest {
namespace {

constexpr float kMargin = 0.5F;

/// Points scattered around the RoIs, their frames, and the RoIs.
std::vector<Input> points_and_rois(Suite& suite, std::int64_t points, std::int64_t per_frame) {
  const Input list = draw_rois(suite, per_frame);
  const std::vector<Roi> rois = rois_of(list.array);
  Input positions = suite.constant({points, 3}, -3, 3);
  for (std::int64_t row = 0; row < points && !rois.empty(); ++row) {
    double* const p = &positions.array[3 * row];
    const std::array<double, 3> moved = rois[row % rois.size()].point(p[0], p[1] / 2, p[2] / 2);
    for (int axis = 0; axis < 3; ++axis) p[axis] = static_cast<float>(moved[axis]);
  }
  return {positions, suite.integers({points}, -1, kRoiFrames), list};
}

/// Each RoI's rows and offsets, repeated until they fill its slots.
Arrays inside_scan(const Arrays& x, std::int64_t capacity) {
  const std::vector<Roi> rois = rois_of(x[2]);
  PaddedLists lists(std::ssize(rois), capacity);
  for (std::int64_t index = 0; index < std::ssize(rois); ++index) {
    const Roi& roi = rois[index];
    for (std::int64_t row = 0; row < x[1].count() && !roi.is_dropped(); ++row) {
      const double distance = std::hypot(x[0][3 * row] - roi.x, x[0][3 * row + 1] - roi.y);
      const double angle = std::atan2(x[0][3 * row + 1] - roi.y, x[0][3 * row] - roi.x) - roi.yaw;
      const std::array local = {distance * std::cos(angle), distance * std::sin(angle),
                                x[0][3 * row + 2] - roi.z};
      if (std::lround(x[1][row]) == index / x[2].size(1) && 2 * std::abs(local[0]) < roi.length + kMargin &&
          2 * std::abs(local[1]) < roi.width + kMargin && 2 * std::abs(local[2]) < roi.height + kMargin)
        lists.offer(index, static_cast<double>(row), local);
    }
  }
  const auto slot = [&](const Dims& i) { return i[1] % std::max<std::int64_t>(lists.lengths[i[0]], 1); };
  return {
      tabulate(lists.rows.shape, [&](const Dims& i) { return lists.rows.at({i[0], slot(i)}); }),
      tabulate(lists.offsets.shape, [&](const Dims& i) { return lists.offsets.at({i[0], slot(i), i[2]}); })};
}

void add_box_cases(Suite& suite, std::int64_t points, std::int64_t per_frame, std::int64_t capacity) {
  const std::vector<Input> inputs = points_and_rois(suite, points, per_frame);
  const std::string variant = fmt::format("{} points, {} RoIs", points, per_frame);
  for (const char* operation : {"box_query", "repeated_pairs"}) {
    suite.add_float32(
        {operation, variant, inputs,
         [=](const Tensors& x) {
           const Neighbours found = box_query({x[0], x[1], kRoiFrames}, boxes_of(x[2], kMargin), capacity);
           const Tensor slots = repeated_pairs(found);
           return Tensors{reshape(gather_rows(found.rows, slots), {found.query_count(), capacity}),
                          reshape(gather_rows(found.offsets, slots), {found.query_count(), capacity, 3})};
         },
         [=](const Arrays& x) { return inside_scan(x, capacity); }});
  }
  suite.add_float32(
      {"near_rois", variant, inputs,
       [](const Tensors& x) { return near_rois({x[0], x[1], kRoiFrames}, x[2], kMargin).frames; },
       [=](const Arrays& x) {
         const std::vector<Roi> rois = rois_of(x[2]);
         return tabulate({points}, [&](const Dims& i) {
           const double* const p = &x[0].values[3 * i[0]];
           std::map<double, double> reach_by_distance;
           for (std::int64_t index = 0; index < std::ssize(rois); ++index) {
             const Roi& roi = rois[index];
             if (roi.is_dropped() || index / per_frame != std::lround(x[1][i[0]])) continue;
             reach_by_distance.emplace(std::hypot(p[0] - roi.x, p[1] - roi.y, p[2] - roi.z),
                                       std::hypot(roi.length, roi.width, roi.height) / 2 + kMargin);
           }
           const auto nearest = reach_by_distance.begin();
           return !reach_by_distance.empty() && nearest->first < nearest->second ? x[1][i[0]] : -1;
         });
       }});
}

std::vector<double> rows_where(const Array& numbers, double wanted) {
  std::vector<double> rows;
  for (std::int64_t row = 0; row < numbers.count(); ++row) {
    if (numbers[row] == wanted) rows.push_back(static_cast<double>(row));
  }
  return rows;
}

void add_sector_case(Suite& suite, std::int64_t points, std::int64_t count) {
  constexpr int kSectors = 5;
  suite.add_float32({"sample_by_sector",
                     fmt::format("{} of {} points", count, points),
                     {suite.constant({points, 3}, -1, 2), suite.integers({points}, -1, 2)},
                     [=](const Tensors& x) { return sample_by_sector({x[0], x[1], 3}, count, kSectors); },
                     [=](const Arrays& x) {
                       const Array sectors = tabulate({points}, [&](const Dims& i) {
                         const double degrees =
                             std::atan2(x[0][3 * i[0] + 1], x[0][3 * i[0]]) * 180 / math::kPi + 180;
                         return x[1][i[0]] * kSectors + std::floor(degrees / 72);
                       });
                       const Array farthest = farthest_scan(x[0], sectors, std::int64_t{2} * kSectors, count);
                       std::vector<double> rows;
                       for (int sector = 0; sector < 2 * kSectors; ++sector) {
                         const std::int64_t own = std::ssize(rows_where(sectors, sector));
                         const std::int64_t all = std::ssize(rows_where(x[1], sector < kSectors ? 0 : 1));
                         for (std::int64_t taken = 0; taken < own && taken * all < count * own; ++taken)
                           rows.push_back(farthest.at({sector, taken}));
                       }
                       return Array({std::ssize(rows)}, rows);
                     }});
}

/// The k-th of n points that share m places is taken if k * m / n reaches a new whole number.
std::vector<double> even_share(const Array& positions, const std::vector<double>& rows, std::int64_t count,
                               double far) {
  const auto is_far = [&](double row) {
    const double* const p = &positions.values[3 * std::lround(row)];
    return squared_length({p[0], p[1], p[2]}) >= far * far;
  };
  const bool spares = std::ranges::count_if(rows, is_far) < count;
  const std::int64_t spared = spares ? std::ranges::count_if(rows, is_far) : 0;
  const auto reached = [&](std::int64_t k) { return k * (count - spared) / (std::ssize(rows) - spared); };
  std::vector<double> taken;
  std::int64_t k = 0;
  for (const double row : rows) {
    const bool is_spared = spares && is_far(row);
    k += is_spared ? 0 : 1;
    if (is_spared || reached(k) > reached(k - 1)) taken.push_back(row);
  }
  return taken;
}

void add_sample_case(Suite& suite, std::int64_t points, std::int64_t count, float far) {
  suite.add_float32({"sample_points",
                     fmt::format("{} of {} points, far from {}", count, points, far),
                     {eighths(suite, {points, 3}, 2), suite.integers({points}, -1, 2)},
                     [=](const Tensors& x) { return sample_points({x[0], x[1], 3}, count, far); },
                     [=](const Arrays& x) {
                       return tabulate({3, count}, [&](const Dims& i) {
                         const std::vector<double> taken =
                             even_share(x[0], rows_where(x[1], static_cast<double>(i[0])), count, far);
                         return taken.empty() ? -1 : taken[i[1] % taken.size()];
                       });
                     }});
}

void add_cell_case(Suite& suite, std::int64_t rows) {
  const Dims grid = {3, 2, 4};
  suite.add({"group_by_cell",
             fmt::format("the means of {} rows", rows),
             {suite.variable({rows, 2}), suite.integers({rows}, -1, 2), suite.constant({rows, 3}, -0.2, 1.2)},
             [=](const Tensors& x) {
               return to_dense(mean_over_cells(x[0], group_by_cell(x[1], x[2].to(DType::float32), 2, grid)));
             },
             [=](const Arrays& x) {
               return tabulate({2, grid[0], grid[1], grid[2], 2}, [&](const Dims& i) {
                 double total = 0;
                 double members = 0;
                 for (std::int64_t row = 0; row < rows; ++row) {
                   bool is_member = std::lround(x[1][row]) == i[0];
                   for (int axis = 0; axis < 3; ++axis) {
                     const double place =
                         std::clamp(x[2][3 * row + axis], 0.0, 0.999) * static_cast<double>(grid[axis]);
                     is_member &= static_cast<std::int64_t>(place) == i[axis + 1];
                   }
                   total += is_member ? x[0].at({row, i[4]}) : 0;
                   members += is_member ? 1 : 0;
                 }
                 return total / std::max(members, 1.0);
               });
             }});
}

}  // namespace

void add_roi_point_cases(Suite& suite) {
  add_box_cases(suite, 0, 2, 3);
  add_box_cases(suite, 7, 0, 3);
  add_box_cases(suite, 60, 9, 11);
  add_box_cases(suite, 601, 9, 6);

  add_sector_case(suite, 0, 4);
  add_sector_case(suite, 20, 30);
  add_sector_case(suite, 400, 23);

  add_sample_case(suite, 0, 3, 1);
  add_sample_case(suite, 20, 17, 2);
  add_sample_case(suite, 300, 41, 2.5F);
  add_sample_case(suite, 300, 41, 1);

  add_cell_case(suite, 0);
  add_cell_case(suite, 75);

  // Sizes that cross the pieces and chunks of the kernels.
  add_box_cases(suite, 2500, 70, 40);
  add_sector_case(suite, 2500, 50);
  add_sample_case(suite, 9001, 700, 2.75F);
  add_sample_case(suite, 500, 300, 0);  // All points are far.
}

}  // namespace lode::selftest
