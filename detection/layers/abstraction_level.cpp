#include "layers/abstraction_level.h"

#include <lode/engine/ops.h>

#include "layers/mlp.h"

namespace lode {
namespace {

std::vector<SetAbstraction::Scale> read_scales(const Section& level) {
  std::vector<SetAbstraction::Scale> scales;
  for (const Section& scale : level.sections("scales")) {
    scales.push_back({scale.get<float>("radius", {1e-3, 1e3}),
                      scale.get_or<std::int64_t>("neighbours", 16, {1, 128}),
                      read_widths(scale, "widths", {})});
  }
  if (scales.empty() || scales.size() > 8) level.reject("scales", "needs from 1 to 8 scales");
  return scales;
}

}  // namespace

AbstractionLevel::AbstractionLevel(const Section& settings, std::int64_t in, Init weights)
    : count_(settings.get<std::int64_t>("count", {1, 1e6})),
      abstraction_(in, read_scales(settings), weights) {
  add_child("", abstraction_);
}

PointFeatures AbstractionLevel::forward(const PointFeatures& points) const {
  const std::int64_t frames = points.set.frame_count;
  const Tensor rows = reshape(farthest_points(points.set, count_), {frames * count_});
  const Tensor centres = reshape(gather_rows(points.set.positions, rows), {frames, count_, 3});
  return {PointSet::of(centres), abstraction_.forward(points.set, points.features, centres)};
}

}  // namespace lode
