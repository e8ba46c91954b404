#include "augment/variation.h"

#include "augment/draws.h"
#include "data/geometry.h"
#include "data/virtual_points.h"

namespace lode {
namespace {

/// At `push` times the distance, one beam in `push` still meets the object, each with one point in `push`.
/// Whole bands of elevation go, so that what is left still lies in scan lines.
void thin(PointCloud& points, double push, RandomStream& random) {
  constexpr double kBeamSpacing = 0.007;  // radians, of a scanner with 64 beams
  const double phase = random.uniform(0, push);
  points.keep_if([&](const float* point) {
    const double beam = std::floor(point[2] / planar_length(point[0], point[1]) / kBeamSpacing) + phase;
    return std::floor(beam / push) != std::floor((beam - 1) / push) && random.chance(1 / push);
  });
}

/// Each kind of point by itself, or the many virtual ones would crowd out the measured.
void thin_coarsely(PointCloud& points, const PasteSettings& settings) {
  PointCloud added = points;
  const std::optional<std::int64_t> source = points.column(kSourceField);
  added.keep_if([&](const float* point) { return source && point[*source] == kVirtualPoint; });
  points = measured_points(std::move(points));
  for (PointCloud* kind : {&points, &added})
    thin_by_angle(*kind, settings.coarse_cell[0], settings.coarse_cell[1]);
  points.values.insert(points.values.end(), added.values.begin(), added.values.end());
}

void hide_one_side(PointCloud& points, const Box& box, RandomStream& random) {
  const double side = random.chance(0.5) ? 1 : -1;
  const auto across_sight = [&](const float* point) {
    return side * (static_cast<double>(point[1]) * box.x - static_cast<double>(point[0]) * box.y);
  };
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (std::int64_t i = 0; i < points.size(); ++i) {
    low = std::min(low, across_sight(points.row(i)));
    high = std::max(high, across_sight(points.row(i)));
  }
  const double edge = low + (high - low) * random.uniform(0.1, 0.5);
  points.keep_if([&](const float* point) { return across_sight(point) >= edge; });
}

}  // namespace

Variation draw_variation(const Box& source, const PasteSettings& settings, RandomStream& random,
                         RandomKey noise) {
  const float scale = draw(random, settings.scale);
  std::array<float, 3> factors{};
  for (float& factor : factors) factor = scale * (1 + draw_within(random, settings.stretch));
  Variation variation{resized(source, factors[0], factors[1], factors[2])};

  variation.mirrored = random.chance(settings.mirror_chance);
  if (variation.mirrored) variation.box.yaw = 2 * math::atan2(source.y, source.x) - source.yaw;
  if (random.chance(settings.push_chance)) variation.push = draw(random, settings.push);
  variation.box.x *= variation.push;
  variation.box.y *= variation.push;
  variation.box = GlobalTransform{.rotation = draw_within(random, settings.turn)}.apply(variation.box);

  RandomStream more(noise);
  variation.is_coarse = more.chance(settings.coarse_chance);
  if (settings.spin == 0 && settings.shift == 0 && settings.shift_z == 0) return variation;
  variation.box.yaw = math::wrap_angle(variation.box.yaw + draw_within(more, settings.spin));
  variation.box.x += static_cast<float>(more.normal(0, settings.shift));
  variation.box.y += static_cast<float>(more.normal(0, settings.shift));
  variation.lift = static_cast<float>(more.normal(0, settings.shift_z));
  return variation;
}

PointCloud varied_points(const CutOut& object, const Variation& variation, const PointCloud& layout,
                         const PasteSettings& settings, RandomStream& random) {
  PointCloud points{layout.fields, object.points};
  if (variation.push > 1) thin(points, variation.push, random);
  if (variation.is_coarse) thin_coarsely(points, settings);
  if (random.chance(settings.occlude_chance) || variation.is_coarse)
    hide_one_side(points, object.box, random);

  Affine mirror;
  mirror.rows[5] = variation.mirrored ? -1 : 1;
  const Affine move = unit_cube_to(variation.box).after(mirror).after(unit_cube_to(object.box).inverse());
  const std::optional<std::int64_t> intensity = points.column("intensity");
  const float brightness = draw(random, settings.brightness);
  for (std::int64_t i = 0, count = points.size(); i < count; ++i) {
    move_point(move, points.row(i));
    if (intensity) points.row(i)[*intensity] *= brightness;
  }
  return points;
}

}  // namespace lode
