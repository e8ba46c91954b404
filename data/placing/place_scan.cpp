// Decides from a scan's shape how to move it.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "data/placing.h"
#include "placing/scan_shape.h"

namespace lode {
namespace {

// In KITTI's scans the ground lies within these of its usual height and of level, and the estimate of the
// sensor's place within about half the last.
constexpr double kHeightTolerance = 0.3;
constexpr double kTiltTolerance = 3.5;  // Degrees.
constexpr double kSensorTolerance = 15;
/// Fewer points can hardly show what is wrong with them.
constexpr std::size_t kFewestToJudge = 500;

double degrees_of_tilt(const GroundPlane& plane) {
  return math::atan2(planar_length(plane.slope_x, plane.slope_y), 1.0) * 180 / math::kPi;
}

/// Takes the plane's point over `from` to `to`, and levels the plane by the shortest turn.
Affine levelling(const GroundPlane& plane, const Vector3& from, const Vector3& to) {
  const double length = std::sqrt(plane.slope_x * plane.slope_x + plane.slope_y * plane.slope_y + 1);
  const auto [x, y, z] = Vector3{-plane.slope_x / length, -plane.slope_y / length, 1 / length};
  const double k = 1 / (1 + z);
  const Affine turn = {{1 - k * x * x, -k * x * y, -x, to.x,  //
                        -k * x * y, 1 - k * y * y, -y, to.y,  //
                        x, y, z, to.z}};
  return turn.after({{1, 0, 0, -from.x, 0, 1, 0, -from.y, 0, 0, 1, -plane.height_at(from.x, from.y)}});
}

double spread(Points points, double Vector3::* axis) {
  std::vector<double> values;
  for (const Vector3& point : points) values.push_back(point.*axis);
  return quantile_of(values, 0.9) - quantile_of(values, 0.1);
}

std::optional<Ground> ground_of(const PointCloud& scan, const PlacingSettings& settings) {
  const std::vector<Vector3> points = sample_points(scan, ScanPlacement(settings).map());
  return points.empty() ? std::nullopt : find_ground(points, densest_place(points));
}

bool hangs(const Ground& ground) {
  return ground.below > 0.02 && ground.below > 5 * ground.above;
}

/// Empty unless the points stand on a ground once they are read in a smaller unit.
std::string wrong_unit(const PointCloud& scan, Points points, const PlacingSettings& settings) {
  const double width = std::max(spread(points, &Vector3::x), spread(points, &Vector3::y));
  // No street scene is as tall, and most of a scan lies within some tens of metres.
  if (settings.unit != 1 || width < 300 || spread(points, &Vector3::z) < 5) return "";
  const bool is_mm = width > 6000;
  if (!ground_of(scan, {is_mm ? 0.001 : 0.01, settings.up})) return "";
  return fmt::format(
      "most of its points spread over {:.0f}, so they seem to be in {}. Add --set data.unit={}", width,
      is_mm ? "millimetres" : "centimetres", is_mm ? "mm" : "cm");
}

/// Empty unless another axis suits the points much better as the upward one.
std::string wrong_axis(const PointCloud& scan, Points points, const PlacingSettings& settings,
                       const std::optional<Ground>& ground) {
  const bool is_on_side = spread(points, &Vector3::z) > 2 * spread(points, &Vector3::y);
  if (settings.up != UpAxis::z || !(is_on_side || !ground || ground->below > ground->above)) return "";
  const auto standing = [&](UpAxis up) {
    const std::optional<Ground> other = ground_of(scan, {settings.unit, up});
    return other && other->above > other->below && (!ground || other->on > ground->on / 2) ? other
                                                                                           : std::nullopt;
  };
  if (is_on_side && standing(UpAxis::y))
    return "its y seems to point up, where Lode needs z. Add --set data.up=y";
  if (is_on_side && standing(UpAxis::minus_y))
    return "its y seems to point down, as in a camera's frame, where Lode needs z up. Add --set data.up=-y";
  // What hangs under a plane stands on it once the scan is turned over.
  std::optional<Ground> over = ground_of(scan, {settings.unit, UpAxis::minus_z});
  if (over && (!ground || over->on > ground->on / 2)) {
    std::swap(over->above, over->below);
    if (hangs(*over))
      return "it seems to be upside down, as its objects hang under the ground. Add --set data.up=-z";
  }
  return "";
}

/// Whether the camera is level and beside the frame's origin, as on KITTI's car.
bool is_beside_sensor(const Calibration& camera) {
  const Affine to_scan = camera.lidar_to_camera.inverse();
  const Vector3 place = to_scan({});
  const Vector3 down = turned(to_scan, {0, 1, 0});
  return planar_length(place.x, place.y) < 1 && std::fabs(place.z) < 0.15 &&
         planar_length(down.x, down.y) < 0.035;
}

}  // namespace

PlacedScan place_scan(const PointCloud& scan, const PlacingSettings& settings,
                      const std::optional<Calibration>& camera) {
  PlacedScan placed = {ScanPlacement(settings)};
  if (!settings.ground_height) return placed;
  const std::vector<Vector3> points = sample_points(scan, placed.placement.map());
  if (points.empty()) return placed;
  const Vector3 densest = densest_place(points);
  const std::optional<Ground> ground = find_ground(points, densest);
  const double wanted = *settings.ground_height;
  if (camera && is_beside_sensor(*camera) && !(ground && std::fabs(ground->plane.height - wanted) > 1)) {
    if (ground) placed.ground_height = ground->plane.height;
    return placed;
  }

  if (points.size() >= kFewestToJudge) {
    placed.problem = wrong_unit(scan, points, settings);
    if (placed.problem.empty()) placed.problem = wrong_axis(scan, points, settings, ground);
    placed.is_misread = !placed.problem.empty();
    if (!placed.is_misread && !ground)
      placed.problem = fmt::format(
          "it shows no ground, so Lode cannot tell whether that lies at z = {:.1f} as the model needs. If it "
          "does, add --set data.place=false",
          wanted);
  }
  if (placed.is_misread || !ground) return placed;

  // Where the file has its zero, which PointCloud::origin may have moved.
  const Vector3 zero = placed.placement.map()({-scan.origin.x, -scan.origin.y, -scan.origin.z});
  const auto from_zero = [&](const Vector3& place) {
    return planar_length(place.x - zero.x, place.y - zero.y);
  };
  Vector3 sensor =
      from_zero(densest) < kSensorTolerance / 3 ? zero : find_sensor(points, densest, ground->plane);
  if (from_zero(sensor) < kSensorTolerance) sensor = zero;
  const double height = ground->plane.height_at(sensor.x, sensor.y);
  const double tilt = degrees_of_tilt(ground->plane);
  placed.ground_height = height;
  if (sensor.x == 0 && sensor.y == 0 && std::fabs(height - wanted) <= kHeightTolerance &&
      tilt <= kTiltTolerance)
    return placed;

  // A slight slope is the road's own, which detectors know.
  const bool is_tilted = tilt > kTiltTolerance;
  placed.placement = placed.placement.followed_by(
      levelling(is_tilted ? ground->plane : GroundPlane{height}, sensor, {0, 0, wanted}));
  if (from_zero(sensor) > 0)
    placed.steps.push_back(
        fmt::format("took the sensor to be near ({:.0f}, {:.0f})", sensor.x - zero.x, sensor.y - zero.y));
  if (is_tilted) placed.steps.push_back(fmt::format("levelled it by {:.1f} degrees", tilt));
  if (std::fabs(height - zero.z - wanted) >= 0.01)
    placed.steps.push_back(
        fmt::format("moved the ground from z = {:.2f} to {:.2f}", height - zero.z, wanted));
  return placed;
}

ScanPlacement place_window(const PointCloud& points, const Vector3& from, const Vector3& to) {
  const std::optional<Ground> ground = find_ground(sample_points(points, {}), from);
  return ScanPlacement().followed_by(levelling(ground ? ground->plane : GroundPlane{to.z}, from, to));
}

double half_view(const PointCloud& points) {
  std::vector<double> angles = {0};
  for (const Vector3& point : sample_points(points, {}))
    angles.push_back(std::fabs(math::atan2(point.y, point.x)));
  return quantile_of(angles, 0.99);
}

}  // namespace lode
