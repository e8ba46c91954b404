// What a second stage runs to find its boxes.

#include <lode/engine/elementwise.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cases/roi_lists.h"
#include "engine/check.h"
#include "layers/attention.h"
#include "second_stages/part_scores.h"
#include "second_stages/roi_geometry.h"

namespace lode::selftest {
namespace {

Arrays grid_reference(const Arrays& x) {
  const std::int64_t points = x[0].size(1) * 24;
  std::vector<double> places;
  std::vector<double> headings;
  for (const Roi& given_roi : rois_of(x[0])) {
    const Roi roi = given_roi.is_dropped() ? Roi{-1e6, -1e6, -1e6, 0, 0, 0, 0, 0, 0, 0} : given_roi;
    for_each_index({4, 3, 2}, [&](const Dims& i) {
      const auto share = [&](int axis) { return (static_cast<double>(i[axis]) + 0.5) / (4 - axis) - 0.5; };
      for (const double value : roi.point(share(0) * roi.length, share(1) * roi.width, share(2) * roi.height))
        places.push_back(std::max(value, -9.0));
      headings.insert(headings.end(), {std::cos(roi.yaw), std::sin(roi.yaw)});
    });
  }
  return {Array({kRoiFrames, points, 3}, places), Array({kRoiFrames, points, 2}, headings)};
}

Array description_reference(const Arrays& x) {
  const std::vector<Roi> rois = rois_of(x[0]);
  return tabulate({std::ssize(rois), kRoiDescription}, [&](const Dims& i) {
    const Roi& roi = rois[i[0]];
    if (roi.is_dropped()) return 0.0;
    const double range = std::hypot(roi.x, roi.y);
    const double c = std::cos(roi.yaw);
    const double s = std::sin(roi.yaw);
    return std::array{std::log(roi.length),
                      std::log(roi.width),
                      std::log(roi.height),
                      roi.z,
                      range / 40,
                      (c * roi.x + s * roi.y) / range,
                      (s * roi.x - c * roi.y) / range,
                      c,
                      s}[i[1]];
  });
}

Array refine_reference(const Arrays& x) {
  std::vector<Roi> rois = rois_of(x[0]);
  for (std::int64_t row = 0; row < std::ssize(rois); ++row) {
    if (!rois[row].is_dropped()) rois[row] = rois[row].refined(x[1], row);
  }
  return list_of(rois);
}

Array blend_reference(const Arrays& x, double box_share, double score_share) {
  Array list = x[0];
  for (std::int64_t row = 0; row < x[2].count(); ++row) {
    double* const fields = &list[row * list.size(-1)];
    if (fields[8] < 0) continue;
    for (std::int64_t field = 0; field < 7; ++field)
      fields[field] = box_share * fields[field] + (1 - box_share) * x[1].at({row, field});
    fields[6] = std::remainder(fields[6], 2 * std::numbers::pi);
    fields[8] = std::pow(fields[8], score_share) / std::pow(1 + std::exp(-x[2][row]), 1 - score_share);
  }
  return list;
}

void add_geometry_cases(Suite& suite, std::int64_t count) {
  const std::string variant = fmt::format("{} RoIs", count);
  const Input rois = draw_rois(suite, count);
  const std::int64_t rows = kRoiFrames * count;
  suite.add_float32({"grid_points",
                     variant,
                     {rois},
                     [](const Tensors& x) -> Tensors {
                       const RoiGrid grid = grid_points(x[0], {4, 3, 2});
                       // The far points of dropped RoIs would hide any error in the others.
                       return {maximum(grid.points, -9), grid.headings};
                     },
                     grid_reference});
  suite.add_float32({"describe_rois",
                     variant,
                     {rois},
                     [](const Tensors& x) { return describe_rois(x[0]); },
                     description_reference});
  suite.add_float32({"refine_rois",
                     variant,
                     {rois, suite.constant({rows, 7})},
                     [](const Tensors& x) { return refine_rois(x[0], x[1]); },
                     refine_reference});
  for (const StageBlend blend : {StageBlend{0, 0}, StageBlend{0.25F, 0.625F}}) {
    suite.add_float32({"blend_stages",
                       fmt::format("{}, shares {} and {}", variant, blend.box, blend.score),
                       {rois, suite.constant({rows, 7}, 1, 5), suite.constant({rows, 1}, -4, 4)},
                       [=](const Tensors& x) { return blend_stages(x[0], x[1], x[2], blend); },
                       [=](const Arrays& x) { return blend_reference(x, blend.box, blend.score); }});
  }
}

// The RoIs reach beyond it.
constexpr MapGeometry kMap{
    .origin_x = 3, .origin_y = -2, .cell_x = 0.5F, .cell_y = 0.25F, .rows = 11, .columns = 8};

/// Every cell counts for a point by a tent function of its distance.
Array part_reference(const Arrays& x) {
  const std::vector<Roi> rois = rois_of(x[1]);
  return tabulate({std::ssize(rois), 1}, [&](const Dims& at) {
    const Roi& roi = rois[at[0]];
    if (roi.is_dropped()) return 0.0;
    double total = 0;
    for_each_index({kMap.rows, kMap.columns, 3, 3}, [&](const Dims& i) {
      const auto real = [&](int axis) { return static_cast<double>(i[axis]); };
      const auto point = roi.point((real(2) - 1) * roi.length / 2, (real(3) - 1) * roi.width / 2, 0);
      const double across = (point[0] - kMap.origin_x) / kMap.cell_x - (real(1) + 0.5);
      const double down = (point[1] - kMap.origin_y) / kMap.cell_y - (real(0) + 0.5);
      total += std::max(0.0, 1 - std::abs(across)) * std::max(0.0, 1 - std::abs(down)) *
               x[0].at({at[0] / x[1].size(1), i[0], i[1], 3 * i[2] + i[3]});
    });
    return total / 9;
  });
}

void add_part_cases(Suite& suite, std::int64_t count) {
  const auto call = [](const Tensors& x) { return part_scores(x[0], kMap, x[1].to(DType::float32), 3); };
  const Dims map = {kRoiFrames, kMap.rows, kMap.columns, 9};
  Input rois = draw_rois(suite, count);
  suite.add_float32({"part_scores",
                     fmt::format("{} turned RoIs", count),
                     {suite.constant(map), rois},
                     call,
                     part_reference});
  // The places are worked out in float32, which for these RoIs is exact.
  for (std::int64_t index = 0; index < rois.array.count(); ++index)
    rois.array[index] = index % rois.array.size(-1) == 6 ? 0 : std::round(rois.array[index] * 32) / 32;
  suite.add(
      {"part_scores", fmt::format("{} RoIs", count), {suite.variable(map), rois}, call, part_reference});
}

void add_attention_case(Suite& suite, std::int64_t steps, std::int64_t rows) {
  constexpr std::int64_t kHeads = 2;
  constexpr std::int64_t kDepth = 3;
  constexpr std::int64_t kWidth = kHeads * kDepth;
  const auto reference = [=](const Arrays& x) {
    return tabulate(x[0].shape, [&](const Dims& i) {
      double weighted = 0;
      double total = 0;
      for (std::int64_t step = 0; step < steps; ++step) {
        double product = 0;
        for (std::int64_t channel = 0; channel < kWidth; ++channel) {
          if (channel / kDepth == i[1] / kDepth)
            product += x[0].at({i[0], channel}) * x[1].at({step, i[0], channel});
        }
        const double weight = std::exp(product / std::sqrt(kDepth));
        weighted += weight * x[2].at({step, i[0], i[1]});
        total += weight;
      }
      return weighted / total;
    });
  };
  suite.add({"attend",
             fmt::format("{} steps, {} rows", steps, rows),
             {suite.variable({rows, kWidth}), suite.variable({steps, rows, kWidth}),
              suite.variable({steps, rows, kWidth})},
             [=](const Tensors& x) { return attend(x[0], x[1], x[2], kHeads); },
             reference});
}

}  // namespace

void add_roi_network_cases(Suite& suite) {
  add_geometry_cases(suite, 0);
  add_geometry_cases(suite, 30);
  add_part_cases(suite, 0);
  add_part_cases(suite, 9);
  add_attention_case(suite, 1, 0);
  add_attention_case(suite, 3, 5);
}

}  // namespace lode::selftest
