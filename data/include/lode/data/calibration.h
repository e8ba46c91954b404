#pragma once

#include <array>

namespace lode {

struct Vector3 {
  double x = 0, y = 0, z = 0;
};

/// The map p -> A p + t, stored as the rows of [A | t].
struct Affine {
  std::array<double, 12> rows = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0};

  Vector3 operator()(const Vector3& p) const {
    return {rows[0] * p.x + rows[1] * p.y + rows[2] * p.z + rows[3],
            rows[4] * p.x + rows[5] * p.y + rows[6] * p.z + rows[7],
            rows[8] * p.x + rows[9] * p.y + rows[10] * p.z + rows[11]};
  }
  /// The map that applies `first`, then this one.
  Affine after(const Affine& first) const;
  double determinant() const;
  /// For a determinant other than zero.
  Affine inverse() const;
};

struct Pixel {
  double u = 0, v = 0;
};

/// Relates a scan to one camera, whose rectified frame has x to the right, y down and z forward.
struct Calibration {
  Affine lidar_to_camera;
  /// From the camera's frame to homogeneous pixels: KITTI's P2.
  Affine projection;
  int image_width = 0;
  int image_height = 0;

  /// In pixels.
  double focal_length() const { return projection.rows[0] < 0 ? -projection.rows[0] : projection.rows[0]; }
  /// Where a point in the camera's frame, with z > 0, appears in the image.
  Pixel project(const Vector3& camera_point) const {
    const Vector3 scaled = projection(camera_point);
    return {scaled.x / camera_point.z, scaled.y / camera_point.z};
  }
  bool sees(const Vector3& lidar_point) const {
    const Vector3 point = lidar_to_camera(lidar_point);
    if (!(point.z > 0)) return false;
    const Pixel pixel = project(point);
    return pixel.u >= 0 && pixel.u < image_width && pixel.v >= 0 && pixel.v < image_height;
  }
};

}  // namespace lode
