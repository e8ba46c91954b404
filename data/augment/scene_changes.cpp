#include "augment/draws.h"
#include "data/augment.h"
#include "data/geometry.h"
#include "data/point_grid.h"

namespace lode {

void add_object_noise(Sample& sample, const ObjectNoiseSettings& settings, RandomKey key) {
  // Mirrors, arms and range noise reach a little beyond a label, and must not be left behind.
  constexpr float kMargin = 0.1F;
  if (settings.turn == 0 && settings.shift == 0 && settings.scale.low == 1 && settings.scale.high == 1)
    return;

  const PointCloud recorded = sample.points;
  const PointGrid grid(recorded);
  std::vector<Box> boxes = all_boxes(sample);
  for (std::size_t i = 0; i < sample.boxes.size(); ++i) {
    RandomStream random(key.fork(i));
    const Box before = boxes[i];
    const float scale = draw(random, settings.scale);
    Box after = resized(before, scale, scale, scale);
    after.yaw = math::wrap_angle(after.yaw + draw_within(random, settings.turn));
    after.x += static_cast<float>(random.normal(0, settings.shift));
    after.y += static_cast<float>(random.normal(0, settings.shift));

    const auto meets_another = [&](const Box& box) {
      const Box grown = widened(box, kMargin);
      return overlaps_any(grown, std::span(boxes).first(i)) ||
             overlaps_any(grown, std::span(boxes).subspan(i + 1));
    };
    if (meets_another(before) || meets_another(after)) continue;

    const Affine move = unit_cube_to(after).after(unit_cube_to(before).inverse());
    for (const std::int64_t index : grid.points_in(widened(before, kMargin))) {
      std::copy_n(recorded.row(index), 3, sample.points.row(index));
      move_point(move, sample.points.row(index));
    }
    sample.boxes[i].velocity = carried(sample.boxes[i].velocity, before, after);
    boxes[i] = sample.boxes[i].box = after;
  }
}

GlobalTransform draw_transform(const GlobalSettings& settings, RandomKey key) {
  RandomStream random(key);
  // Braces evaluate from left to right.
  return {random.chance(settings.flip_y_chance),
          random.chance(settings.flip_x_chance),
          draw_within(random, settings.rotation),
          draw(random, settings.scale),
          {random.normal(0, settings.shift), random.normal(0, settings.shift),
           random.normal(0, settings.shift_z)}};
}

void transform_sample(Sample& sample, const GlobalTransform& transform) {
  transform.apply(sample.points);
  for (TargetBox& target : sample.boxes) {
    target.box = transform.apply(target.box);
    target.velocity = transform.apply(target.velocity);
  }
  for (Box& box : sample.other_boxes) box = transform.apply(box);
  sample.transform = transform;
}

}  // namespace lode
