#pragma once

#include <lode/data/dataset.h>

#include <filesystem>

#include "data/geometry.h"
#include "data/virtual_points.h"

namespace lode {

/// A scan as the options want it. `part` holds the camera's files, and `camera()` reads the calibration.
template <class ReadCalibration>
PointCloud read_kitti_scan(const std::filesystem::path& scan, const std::filesystem::path& part,
                           const DatasetOptions& options, const ReadCalibration& camera) {
  PointCloud cloud = read_scan_as(scan, options.columns);
  if (!options.camera_view_only && !options.virtual_points) return cloud;
  const Calibration view = camera();
  if (options.camera_view_only)
    cloud.keep_if([&](const float* point) { return view.sees(position_of(point)); });
  if (!options.virtual_points) return cloud;
  return with_virtual_points(std::move(cloud), view, CameraFiles::in(part, scan.stem()),
                             *options.virtual_points);
}

inline bool scan_lacks_image(const std::filesystem::path& scan, const std::filesystem::path& part,
                             const DatasetOptions& options) {
  return options.virtual_points && CameraFiles::in(part, scan.stem()).lacks_image(*options.virtual_points);
}

}  // namespace lode
