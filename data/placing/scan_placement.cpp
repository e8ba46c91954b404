#include "data/geometry.h"
#include "data/placing.h"
#include "engine/check.h"

namespace lode {
namespace {

/// A turn about x that brings the axis to z.
Affine righting(UpAxis up, double unit) {
  const double cos = up == UpAxis::z ? unit : up == UpAxis::minus_z ? -unit : 0;
  const double sin = up == UpAxis::y ? unit : up == UpAxis::minus_y ? -unit : 0;
  return {{unit, 0, 0, 0, 0, cos, -sin, 0, 0, sin, cos, 0}};
}

void move(const Affine& map, double scale, float handedness, Box& box, Velocity& velocity) {
  const Vector3 centre = map({box.x, box.y, box.z});
  const auto narrow = [](double value) { return static_cast<float>(value); };
  box = {narrow(centre.x),           narrow(centre.y),          narrow(centre.z),
         narrow(box.length * scale), narrow(box.width * scale), narrow(box.height * scale),
         box.yaw * handedness};
  if (velocity != Velocity())
    velocity = {narrow(velocity.x * scale), narrow(velocity.y * scale) * handedness};
}

}  // namespace

ScanPlacement::ScanPlacement(const PlacingSettings& settings)
    : map_(righting(settings.up, settings.unit)),
      unit_(settings.unit),
      handedness_(settings.up == UpAxis::minus_z ? -1 : 1) {}

ScanPlacement ScanPlacement::followed_by(const Affine& motion) const {
  ScanPlacement both = *this;
  both.map_ = motion.after(map_);
  return both;
}

void ScanPlacement::apply(PointCloud& points) const {
  if (!moves()) return;
  for (std::int64_t row = 0, count = points.size(); row < count; ++row) move_point(map_, points.row(row));
  points.origin = {};
}

Calibration ScanPlacement::apply(Calibration calibration) const {
  if (moves()) calibration.lidar_to_camera = calibration.lidar_to_camera.after(map_.inverse());
  return calibration;
}

GroundPlane ScanPlacement::apply(const GroundPlane& plane) const {
  if (!moves()) return plane;
  const Vector3 point = map_({0, 0, plane.height});
  const Vector3 normal = turned(map_, {-plane.slope_x, -plane.slope_y, 1});
  GroundPlane moved = {0, -normal.x / normal.z, -normal.y / normal.z};
  moved.height = point.z - moved.height_at(point.x, point.y);
  return moved;
}

LabelledObject ScanPlacement::apply(LabelledObject object) const {
  if (moves()) move(map_, unit_, handedness_, object.box, object.velocity);
  return object;
}

Detection ScanPlacement::undo(Detection found) const {
  if (moves()) move(map_.inverse(), 1 / unit_, handedness_, found.box, found.velocity);
  return found;
}

void require_upright_boxes(const PlacingSettings& settings) {
  require(settings.up == UpAxis::z || settings.up == UpAxis::minus_z,
          "data.up: labels and scores need boxes that stand along z, so y can be up only in `lode detect`. "
          "Rewrite the dataset with z up");
}

}  // namespace lode
