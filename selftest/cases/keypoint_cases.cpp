#include <lode/engine/views.h>

#include <algorithm>
#include <cmath>

#include "cases/padded_lists.h"
#include "detection/candidates.h"
#include "engine/check.h"
#include "second_stages/keypoints/keypoint_geometry.h"

namespace lode::selftest {
namespace {

void add_sample_case(Suite& suite, std::int64_t count) {
  // The keypoints spill over every side.
  constexpr MapGeometry kMap = {-1.5F, -1, 0.5F, 0.25F, 7, 6};
  suite.add({"sample_map",
             fmt::format("{} keypoints", count),
             {suite.variable({2, kMap.rows, kMap.columns, 5}), eighths(suite, {2, count, 3}, 1.75)},
             [=](const Tensors& x) {
               return sample_map(FeatureMap::of(x[0]), kMap, PointSet::of(x[1].to(DType::float32)));
             },
             [=](const Arrays& in) {
               return tabulate({2 * count, 5}, [&](const Dims& i) {
                 const double x = (in[1][3 * i[0]] - kMap.origin_x) / kMap.cell_x;
                 const double y = (in[1][3 * i[0] + 1] - kMap.origin_y) / kMap.cell_y;
                 const double x0 = std::clamp(std::floor(x), 0.0, 5.0);
                 const double x1 = std::clamp(std::floor(x) + 1, 0.0, 5.0);
                 const double y0 = std::clamp(std::floor(y), 0.0, 6.0);
                 const double y1 = std::clamp(std::floor(y) + 1, 0.0, 6.0);
                 const auto at = [&](double row, double column) {
                   return in[0].at({i[0] / count, std::lround(row), std::lround(column), i[1]});
                 };
                 return at(y0, x0) * (x1 - x) * (y1 - y) + at(y1, x0) * (x1 - x) * (y - y0) +
                        at(y0, x1) * (x - x0) * (y1 - y) + at(y1, x1) * (x - x0) * (y - y0);
               });
             }});
}

std::array<double, 3> in_box_frame(const double* point, const double* box) {
  const double distance = std::hypot(point[0] - box[0], point[1] - box[1]);
  const double angle = std::atan2(point[1] - box[1], point[0] - box[0]) - box[6];
  return {distance * std::cos(angle), distance * std::sin(angle), point[2] - box[2]};
}

bool is_inside(const double* point, const double* box, double growth) {
  const auto [along, across, up] = in_box_frame(point, box);
  return std::abs(along) < (box[3] + growth) / 2 && std::abs(across) < (box[4] + growth) / 2 &&
         std::abs(up) <= (box[5] + growth) / 2;
}

Arrays targets_reference(const Arrays& x) {
  constexpr int kWeight = 8;
  const std::int64_t rows = x[0].count() / 3;
  const std::int64_t boxes = x[1].size(1);
  Array labels({rows, 1});
  Array weights({rows, 1});
  Array parts({rows, 3});
  Array owners({rows});
  for (std::int64_t row = 0; row < rows; ++row) {
    bool is_near = false;
    owners[row] = -1;
    // Backwards, so that the first box has the last word.
    for (std::int64_t index = boxes - 1; index >= 0; --index) {
      const double* box = &x[1].values[(row / x[0].size(1) * boxes + index) * ScoredBox::kFields];
      if (box[kWeight] < 0) continue;
      is_near = is_near || is_inside(&x[0].values[3 * row], box, 0.2);
      if (!is_inside(&x[0].values[3 * row], box, 0)) continue;
      labels[row] = 1;
      weights[row] = box[kWeight];
      const std::int64_t frame = row / x[0].size(1);
      owners[row] = static_cast<double>(frame * boxes + index);
      const std::array local = in_box_frame(&x[0].values[3 * row], box);
      for (int axis = 0; axis < 3; ++axis) parts[3 * row + axis] = local[axis] / box[3 + axis] + 0.5;
    }
    if (!is_near) weights[row] = 1;
  }
  return {labels, weights, parts, owners};
}

void add_target_case(Suite& suite, std::int64_t count, std::int64_t boxes) {
  // Some overlap, and those with a negative weight are padding.
  Input list = suite.constant({2, boxes, ScoredBox::kFields}, -1, 2);
  for_each_index({2, boxes, 3}, [&](const Dims& i) {
    double& size = list.array.at({i[0], i[1], 3 + i[2]});
    size = static_cast<float>(size + 1.25);
  });
  suite.add_float32({"keypoint_targets",
                     fmt::format("{} keypoints, {} boxes", count, boxes),
                     {suite.constant({2, count, 3}, -2, 3), list},
                     [](const Tensors& x) {
                       const KeypointTargets targets = keypoint_targets(PointSet::of(x[0]), x[1], 0.2F);
                       return Tensors{targets.labels, targets.weights, targets.parts, targets.owners};
                     },
                     targets_reference});
}

}  // namespace

void add_keypoint_cases(Suite& suite) {
  add_sample_case(suite, 0);
  add_sample_case(suite, 91);
  add_target_case(suite, 5, 0);
  add_target_case(suite, 0, 2);
  add_target_case(suite, 601, 7);
}

}  // namespace lode::selftest
