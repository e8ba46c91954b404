#include "data/virtual_points.h"

#include <algorithm>
#include <cmath>

#include "data/depth.h"
#include "data/geometry.h"
#include "engine/check.h"
#include "formats/npy.h"

namespace lode {
namespace {

// A stored row is x, y, z, intensity * 10, red, green and blue as bytes / 3, and the source.
constexpr std::int64_t kStoredColumns = 8;
constexpr float kStoredIntensity = 10;
constexpr float kStoredColour = 3;
constexpr float kBrightest = 255;

PointCloud coloured_cloud() {
  return {.fields = {"x", "y", "z", "red", "green", "blue"}};
}

PointCloud back_project(const DepthMap& depth, const Calibration& calibration, const Image& image,
                        const VirtualPointOptions& options) {
  const Affine to_lidar = image_map(calibration).inverse();
  const double max_sine = math::sin(options.max_elevation);
  PointCloud points = coloured_cloud();
  for (int v = 0; v < depth.height; ++v) {
    for (int u = 0; u < depth.width; ++u) {
      const double metres = depth.at(u, v);
      if (metres == 0) continue;
      const Vector3 p = to_lidar({u * metres, v * metres, metres});
      const double range = std::sqrt(p.x * p.x + p.y * p.y + p.z * p.z);
      if (!(p.z < options.max_height && range < options.max_range && p.z < range * max_sine)) continue;
      for (const double coordinate : {p.x, p.y, p.z}) points.values.push_back(static_cast<float>(coordinate));
      for (const float byte : image.empty() ? Colour{} : image.at(u, v))
        points.values.push_back(byte / kBrightest);
    }
  }
  return points;
}

/// Its measured rows are passed over: the scan has them, and has not rounded them to 16 bits.
PointCloud read_stored_points(const std::filesystem::path& path) {
  const NpyMatrix rows = read_npy(path);
  require(rows.columns == kStoredColumns,
          "{}: it has {} columns, but needs {}: x, y, z, intensity, red, green, blue and the source",
          path.string(), rows.columns, kStoredColumns);
  PointCloud points = coloured_cloud();
  for (std::int64_t index = 0; index < rows.rows; ++index) {
    const float* const row = &rows.values[index * kStoredColumns];
    if (row[7] == kMeasuredPoint) continue;
    if (row[7] != kVirtualPoint) {
      fail("{}: row {} ends in {}, but must end in 1 for a virtual point or 2 for a measured one",
           path.string(), index, row[7]);
    }
    points.values.insert(points.values.end(), row, row + 3);
    for (int column = 4; column < 7; ++column)
      points.values.push_back(std::round(row[column] * kStoredColour) / kBrightest);
  }
  points.drop_non_finite();
  return points;
}

PointCloud merged(const PointCloud& scan, const PointCloud& added) {
  PointCloud all = {.fields = scan.fields, .non_finite = scan.non_finite};
  for (const char* field : {"red", "green", "blue"}) {
    require(!scan.column(field), "a scan that has the field '{}' cannot get virtual points. Remove it",
            field);
    all.fields.emplace_back(field);
  }
  all.fields.emplace_back(kSourceField);
  all.values.resize((scan.size() + added.size()) * all.width());
  const std::int64_t width = scan.width();
  for (std::int64_t row = 0, count = scan.size(); row < count; ++row) {
    std::copy_n(scan.row(row), width, all.row(row));
    all.row(row)[width + 3] = kMeasuredPoint;
  }
  for (std::int64_t row = 0, first = scan.size(), count = added.size(); row < count; ++row) {
    float* const point = all.row(first + row);
    std::copy_n(added.row(row), 3, point);
    std::copy_n(added.row(row) + 3, 3, point + width);
    point[width + 3] = kVirtualPoint;
  }
  return all;
}

}  // namespace

PointCloud with_virtual_points(PointCloud scan, const Calibration& calibration, const CameraFiles& files,
                               const VirtualPointOptions& options) {
  if (scan.column(kSourceField)) return scan;
  if (files.source(options) != DepthSource::stored) {
    const Image image = files.read_image(calibration);
    return with_virtual_points(scan, calibration, files.dense_depth(scan, calibration, image, options), image,
                               options);
  }
  PointCloud added = read_stored_points(files.stored);
  // They were thinned to the usual cell, and rounding has since moved some into their neighbours'.
  if (options.cell > VirtualPointOptions().cell) thin_by_angle(added, options.cell, options.cell);
  return merged(scan, added);
}

PointCloud with_virtual_points(const PointCloud& scan, const Calibration& calibration, const DepthMap& depth,
                               const Image& image, const VirtualPointOptions& options) {
  PointCloud added = back_project(depth, calibration, image, options);
  thin_by_angle(added, options.cell, options.cell);
  return merged(scan, added);
}

std::string encode_stored_points(const PointCloud& points) {
  require(points.width() == kStoredColumns && points.column("intensity") == 3,
          "only a scan of x, y, z and intensity can be stored with its virtual points");
  NpyMatrix rows = {points.size(), kStoredColumns, points.values};
  for (std::int64_t index = 0; index < rows.rows; ++index) {
    float* const row = &rows.values[index * kStoredColumns];
    row[3] *= kStoredIntensity;
    for (int column = 4; column < 7; ++column) row[column] *= kBrightest / kStoredColour;
  }
  return encode_npy(rows);
}

}  // namespace lode
