#include <lode/data/sample.h>

#include "data/geometry.h"

namespace lode {
namespace {

Box moved_box(const Box& box, const Affine& map, double scale, double yaw) {
  const Vector3 centre = map({box.x, box.y, box.z});
  const auto narrow = [](double value) { return static_cast<float>(value); };
  return {narrow(centre.x),
          narrow(centre.y),
          narrow(centre.z),
          narrow(box.length * scale),
          narrow(box.width * scale),
          narrow(box.height * scale),
          narrow(math::wrap_angle(yaw))};
}

// Flipping twice gives the same direction, so this serves both ways.
double flipped_yaw(const GlobalTransform& transform, double yaw) {
  if (transform.flip_y) yaw = -yaw;
  return transform.flip_x ? math::kPi - yaw : yaw;
}

Velocity moved_velocity(const Velocity& velocity, const Affine& map) {
  // Turning a zero could give it a sign.
  if (velocity == Velocity()) return {};
  const Vector3 moved = turned(map, {velocity.x, velocity.y, 0});
  return {static_cast<float>(moved.x), static_cast<float>(moved.y)};
}

}  // namespace

Affine GlobalTransform::affine() const {
  const double cos = scale * math::cos<double>(rotation);
  const double sin = scale * math::sin<double>(rotation);
  const double x_sign = flip_x ? -1 : 1;
  const double y_sign = flip_y ? -1 : 1;
  return {{cos * x_sign, -sin * y_sign, 0, translation.x,  //
           sin * x_sign, cos * y_sign, 0, translation.y,   //
           0, 0, scale, translation.z}};
}

void GlobalTransform::apply(PointCloud& points) const {
  const Affine map = affine();
  for (std::int64_t i = 0, count = points.size(); i < count; ++i) move_point(map, points.row(i));
}

Box GlobalTransform::apply(const Box& box) const {
  return moved_box(box, affine(), scale, flipped_yaw(*this, box.yaw) + rotation);
}

Box GlobalTransform::undo(const Box& box) const {
  return moved_box(box, affine().inverse(), 1.0 / scale,
                   flipped_yaw(*this, static_cast<double>(box.yaw) - rotation));
}

Velocity GlobalTransform::apply(const Velocity& velocity) const {
  return moved_velocity(velocity, affine());
}

Velocity GlobalTransform::undo(const Velocity& velocity) const {
  return moved_velocity(velocity, affine().inverse());
}

}  // namespace lode
