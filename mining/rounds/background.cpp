#include "mining/background.h"

#include <algorithm>
#include <bit>

#include "data/geometry.h"
#include "data/point_grid.h"

namespace lode {

BackgroundSettings read_background_settings(const Section& section) {
  BackgroundSettings background;
  section.read("enabled", background.enabled);
  section.read("min_score", background.min_score, kFraction);
  section.read("max_boxes", background.max_boxes, {1, 10'000});
  section.read("min_share", background.min_share, kFraction);
  section.read("margin", background.margin, {0, 100});
  section.read("max_overlap", background.max_overlap, kFraction);
  section.read("each_step", background.each_step);
  return background;
}

std::int64_t PointMask::count() const {
  std::int64_t points = 0;
  for (const std::int32_t word : words) points += std::popcount(static_cast<std::uint32_t>(word));
  return points;
}

std::vector<Box> known_objects(const Sample& scene) {
  std::vector<Box> known = scene.other_boxes;
  std::ranges::transform(scene.boxes, std::back_inserter(known), &TargetBox::box);
  return known;
}

PointMask doubtful_points(const PointCloud& points, std::span<const Box> suspects, std::span<const Box> known,
                          const BackgroundSettings& settings) {
  const PointGrid grid(points);
  PointMask mask = {std::vector<std::int32_t>((points.size() + 31) / 32)};
  for (const Box& suspect : suspects) {
    const auto explains = [&](const Box& box) { return iou_3d(box, suspect) > settings.max_overlap; };
    if (std::ranges::any_of(known, explains)) continue;
    for (const std::int64_t point : grid.points_in(widened(suspect, settings.margin))) mask.set(point, true);
  }
  for (const Box& box : known) {
    for (const std::int64_t point : grid.points_in(box)) mask.set(point, false);
  }
  return mask;
}

void delete_points(PointCloud& points, const PointMask& mask) {
  std::int64_t point = 0;
  points.keep_if([&](const float* /*row*/) { return !mask.has(point++); });
}

}  // namespace lode
