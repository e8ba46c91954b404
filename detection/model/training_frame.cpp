#include "detection/training_frame.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cmath>

namespace lode {
namespace {

constexpr std::int64_t kFrames = 32;

double quartile(std::vector<double> values, std::size_t which) {
  std::ranges::sort(values);
  return std::round(100 * values[which * values.size() / 4]) / 100;
}

}  // namespace

TrainingFrame measure_frame(const Dataset& dataset, const DataSettings& data) {
  const std::int64_t stride = divide_up(dataset.size(), kFrames);
  std::vector<double> views;
  std::vector<double> heights;
  for (std::int64_t frame = 0; frame < dataset.size(); frame += stride) {
    const PointCloud points = dataset.points(frame);
    views.push_back(half_view(points));
    if (const auto height = place_scan(points, {.ground_height = 0}).ground_height)
      heights.push_back(*height);
  }
  // A model knows the whole circle if a good part of its frames show it, as when datasets are mixed.
  TrainingFrame found = {data.placing.ground_height, quartile(views, 3)};
  if (found.ground_height || 2 * heights.size() <= views.size()) return found;

  // These scans were taken as they lay. Placing must leave them so, or it would show the model other ones.
  const PlacingSettings own = {.ground_height = quartile(heights, 2)};
  std::size_t moved = 0;
  for (std::int64_t frame = 0; frame < dataset.size(); frame += stride)
    moved += place_scan(dataset.points(frame), own, dataset.calibration(frame)).placement.moves() ? 1 : 0;
  if (10 * moved <= views.size()) found.ground_height = own.ground_height;
  return found;
}

TrainingFrame presumed_frame(const DataSettings& data) {
  const auto is = [&](std::string_view kind, float lowest, float highest) {
    return data.dataset.kind == kind && data.input.range_min[2] == lowest &&
           data.input.range_max[2] == highest;
  };
  constexpr double kCameraHalfView = 0.7;
  if (is("kitti", -3, 1))
    return {kUsualGroundHeight, data.dataset.camera_view_only ? kCameraHalfView : math::kPi};
  if (is("nuscenes", -5, 3)) return {-1.82};
  if (is("waymo", -2, 4)) return {0};
  return {};
}

}  // namespace lode
