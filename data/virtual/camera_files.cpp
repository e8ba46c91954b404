#include <algorithm>
#include <cmath>

#include "data/depth.h"
#include "data/folders.h"
#include "data/virtual_points.h"
#include "engine/check.h"

namespace lode {
namespace {

DepthMap placed_in_image(DepthMap map, const Calibration& calibration, DepthCrop crop,
                         const std::string& name) {
  const int spare_columns = calibration.image_width - map.width;
  const int spare_rows = calibration.image_height - map.height;
  if (spare_columns == 0 && spare_rows == 0) return map;
  require(crop != DepthCrop::none && spare_columns >= 0 && spare_rows >= 0,
          "{}: the depth map has {} by {} pixels, but the camera's image has {} by {}. If it is a part of "
          "that, say which with data.virtual.crop: top_left or bottom_centre",
          name, map.width, map.height, calibration.image_width, calibration.image_height);
  const int left = crop == DepthCrop::top_left ? 0 : spare_columns / 2;
  const int top = crop == DepthCrop::top_left ? 0 : spare_rows;
  DepthMap whole(calibration.image_width, calibration.image_height);
  for (int v = 0; v < map.height; ++v) std::copy_n(&map.at(0, v), map.width, &whole.at(left, top + v));
  return whole;
}

/// Every network stays close to the points that it was given. A map that does not is of something else.
void require_agreement(const DepthMap& map, const DepthMap& scanned, const std::string& name) {
  constexpr std::int64_t kFewestToJudge = 100;
  constexpr float kTolerance = 0.1F;
  std::int64_t shared = 0;
  std::int64_t apart = 0;
  for (std::size_t pixel = 0; pixel < map.pixels.size(); ++pixel) {
    if (map.pixels[pixel] == 0 || scanned.pixels[pixel] == 0) continue;
    ++shared;
    if (std::abs(map.pixels[pixel] / scanned.pixels[pixel] - 1) > kTolerance) ++apart;
  }
  require(shared < kFewestToJudge || 2 * apart <= shared,
          "{}: it misses {} of the scan's {} points by more than a tenth of their depth. Check that it is of "
          "this frame, that its unit is 1/256 m, and data.virtual.crop",
          name, apart, shared);
}

}  // namespace

const std::vector<std::string>& depth_source_names() {
  static const std::vector<std::string> names = {"auto", "stored", "depth_map", "completion"};
  return names;
}

const std::vector<std::string>& depth_crop_names() {
  static const std::vector<std::string> names = {"none", "top_left", "bottom_centre"};
  return names;
}

CameraFiles CameraFiles::in(const std::filesystem::path& part, const std::string& frame) {
  return {find_image(part / "image_2", frame), in_any_case(part / "depth_2" / (frame + ".png")),
          in_any_case(part / "velodyne_depth" / (frame + ".npy"))};
}

CameraFiles CameraFiles::beside(const std::filesystem::path& calibrations, const std::string& frame) {
  // In a copy of a dataset, calib/ is a link, and ".." would lead to the original.
  const std::filesystem::path as_written = std::filesystem::absolute(calibrations / "..").lexically_normal();
  const bool has_scans = is_folder(as_written / "velodyne") || is_folder(as_written / "velodyne_depth");
  return in(has_scans ? as_written : calibrations / "..", frame);
}

DepthSource CameraFiles::source(const VirtualPointOptions& options) const {
  if (options.source != DepthSource::automatic) return options.source;
  if (is_present(stored)) return DepthSource::stored;
  return is_present(depth) ? DepthSource::depth_map : DepthSource::completion;
}

bool CameraFiles::lacks_image(const VirtualPointOptions& options) const {
  return source(options) != DepthSource::stored && !is_present(image);
}

Image CameraFiles::read_image(const Calibration& calibration) const {
  if (!is_present(image)) return {};
  Image seen = lode::read_image(image);
  require(seen.width == calibration.image_width && seen.height == calibration.image_height,
          "{}: it has {} by {} pixels, but the calibration is for {} by {}", image.string(), seen.width,
          seen.height, calibration.image_width, calibration.image_height);
  return seen;
}

DepthMap CameraFiles::dense_depth(const PointCloud& scan, const Calibration& calibration, const Image& seen,
                                  const VirtualPointOptions& options) const {
  const DepthMap scanned = project_scan(scan, calibration);
  if (source(options) != DepthSource::depth_map)
    return complete_depth(scanned, calibration.focal_length(), seen);
  DepthMap map = placed_in_image(read_depth_map(depth), calibration, options.crop, depth.string());
  require_agreement(map, scanned, depth.string());
  return map;
}

}  // namespace lode
