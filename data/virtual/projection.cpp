#include <algorithm>
#include <cmath>

#include "data/depth.h"
#include "data/geometry.h"
#include "engine/check.h"

namespace lode {

Affine image_map(const Calibration& calibration, const GlobalTransform& transform) {
  // As Calibration::project, which divides by the camera's z.
  Affine projection = calibration.projection;
  std::ranges::copy(std::array{0, 0, 1, 0}, projection.rows.begin() + 8);
  return projection.after(calibration.lidar_to_camera).after(transform.affine().inverse());
}

DepthMap project_scan(const PointCloud& scan, const Calibration& calibration) {
  require(std::int64_t{calibration.image_width} * calibration.image_height <= kMaxImagePixels &&
              std::min(calibration.image_width, calibration.image_height) > 0,
          "virtual points need an image of 1 to {} pixels, but the calibration gives {} by {}",
          kMaxImagePixels, calibration.image_width, calibration.image_height);
  const Affine to_image = image_map(calibration);
  DepthMap depth(calibration.image_width, calibration.image_height);
  for (std::int64_t row = 0, count = scan.size(); row < count; ++row) {
    const Vector3 seen = to_image(position_of(scan.row(row)));
    const double u = std::floor(seen.x / seen.z + 0.5);
    const double v = std::floor(seen.y / seen.z + 0.5);
    if (!(seen.z > 0 && u >= 0 && u < depth.width && v >= 0 && v < depth.height)) continue;
    float& nearest = depth.at(static_cast<int>(u), static_cast<int>(v));
    if (nearest == 0 || seen.z < nearest) nearest = static_cast<float>(seen.z);
  }
  return depth;
}

Image depth_picture(const DepthMap& depth, const Image& image) {
  constexpr std::array<Colour, 6> kScale = {
      {{230, 30, 30}, {250, 150, 20}, {240, 240, 40}, {40, 200, 70}, {30, 200, 230}, {60, 60, 250}}};
  constexpr double kNearest = 2.5;  // Metres. Each further colour stands for twice the depth.
  Image picture(depth.width, depth.height);
  for (std::size_t pixel = 0; pixel < depth.pixels.size(); ++pixel) {
    const Colour seen = image.empty() ? Colour{} : image.pixels[pixel];
    const double grey = (seen[0] + seen[1] + seen[2]) / 3.0;
    picture.pixels[pixel].fill(static_cast<std::uint8_t>(grey));
    if (depth.pixels[pixel] == 0) continue;
    const double place = std::clamp(math::log(depth.pixels[pixel] / kNearest) / math::log(2.0), 0.0, 4.999);
    const auto below = static_cast<std::size_t>(place);
    for (std::size_t channel = 0; channel < 3; ++channel) {
      const double shade =
          std::lerp(kScale[below][channel], kScale[below + 1][channel], place - std::floor(place));
      picture.pixels[pixel][channel] =
          static_cast<std::uint8_t>(image.empty() ? shade : 0.6 * shade + 0.4 * grey);
    }
  }
  return picture;
}

}  // namespace lode
