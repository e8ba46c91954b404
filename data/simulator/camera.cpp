#include "simulator/camera.h"

#include <algorithm>
#include <cmath>

#include "data/depth.h"

namespace lode {
namespace {

constexpr double kFarthest = 200;
constexpr Colour kSky = {170, 200, 235};
constexpr Colour kRoad = {95, 95, 100};

Vector3 minus(const Vector3& a, const Vector3& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}

/// A depth buffer. The ray of the pixel (u, v) reaches to_lidar_({u * t, v * t, t}) at the depth t.
class Film {
 public:
  explicit Film(const Calibration& camera)
      : to_image_(image_map(camera)),
        to_lidar_(to_image_.inverse()),
        picture_{{camera.image_width, camera.image_height}, {camera.image_width, camera.image_height}} {
    std::ranges::fill(picture_.image.pixels, kSky);
  }

  void expose(const GroundPlane& ground) {
    const Affine above_ground =
        Affine{{-ground.slope_x, -ground.slope_y, 1, -ground.height}}.after(to_lidar_);
    const double height = above_ground({}).x;
    for (int v = 0; v < picture_.depth.height; ++v) {
      for (int u = 0; u < picture_.depth.width; ++u) {
        const double descent = height - above_ground({1.0 * u, 1.0 * v, 1}).x;
        if (descent > 0) keep_if_nearest(u, v, height / descent, kRoad);
      }
    }
  }

  void expose(const Solid& solid, const Colour& colour) {
    const Affine to_shape = solid.placement.inverse().after(to_lidar_);
    const Vector3 origin = to_shape({});
    const auto [left, top, right, bottom] = bounds_of(solid);
    for (int v = top; v < bottom; ++v) {
      for (int u = left; u < right; ++u) {
        const Vector3 direction = minus(to_shape({1.0 * u, 1.0 * v, 1}), origin);
        keep_if_nearest(u, v, entry_distance(solid.shape, origin, direction), colour);
      }
    }
  }

  Photograph develop() && { return std::move(picture_); }

 private:
  void keep_if_nearest(int u, int v, double depth, const Colour& colour) {
    float& nearest = picture_.depth.at(u, v);
    if (!(depth < (nearest > 0 ? nearest : kFarthest))) return;
    nearest = static_cast<float>(depth);
    picture_.image.at(u, v) = colour;
  }

  /// Left, top, right and bottom. The whole image for a solid that reaches behind the camera.
  std::array<int, 4> bounds_of(const Solid& solid) const {
    std::vector<double> columns;
    std::vector<double> rows;
    for (int corner = 0; corner < 8; ++corner) {
      const auto side = [&](int bit) { return (corner >> bit & 1) - 0.5; };
      const Vector3 seen = to_image_(solid.placement({side(0), side(1), side(2)}));
      if (seen.z <= 0) continue;
      columns.push_back(seen.x / seen.z);
      rows.push_back(seen.y / seen.z);
    }
    const int width = picture_.depth.width;
    const int height = picture_.depth.height;
    if (columns.empty()) return {};
    if (columns.size() < 8) return {0, 0, width, height};
    const auto within = [](double pixel, int size) {
      return static_cast<int>(std::clamp<double>(pixel, 0, size));
    };
    return {within(std::ranges::min(columns), width), within(std::ranges::min(rows), height),
            within(std::ranges::max(columns) + 1, width), within(std::ranges::max(rows) + 1, height)};
  }

  Affine to_image_;
  Affine to_lidar_;
  Photograph picture_;
};

/// A thing has one paint, in which its parts are as bright as they are to the scanner. The paint tells
/// nothing of the class, but for plants.
Colour colour_of(const Thing& thing, const Solid& solid, RandomKey paint) {
  const bool is_plant = thing.kind == Kind::bush || thing.kind == Kind::tree;
  Colour colour{};
  for (std::size_t channel = 0; channel < 3; ++channel) {
    const double share = (is_plant && channel != 1 ? 0.4 : 1) * (0.3 + 0.7 * paint.uniform(channel));
    colour[channel] =
        static_cast<std::uint8_t>(255 * share * std::min(0.35 + solid.material.reflectance, 1.0));
  }
  return colour;
}

}  // namespace

Photograph photograph(const Street& scene, const Calibration& camera, RandomKey key) {
  Film film(camera);
  film.expose(scene.ground);
  for (std::size_t index = 0; index < scene.things.size(); ++index) {
    const Thing& thing = scene.things[index];
    for (const Solid& solid : thing.solids) film.expose(solid, colour_of(thing, solid, key.fork(index)));
  }
  return std::move(film).develop();
}

DepthMap with_edge_noise(const DepthMap& depth, int radius, RandomKey key) {
  constexpr float kEdge = 0.1F;  // Of the depth.
  DepthMap noisy = depth;
  RandomStream random(key);
  const auto offset = [&] { return static_cast<int>(random.below(2 * radius + 1)) - radius; };
  for (int v = 0; v < depth.height; ++v) {
    for (int u = 0; u < depth.width; ++u) {
      const int other_u = u + offset();
      const int other_v = v + offset();
      const float own = depth.at(u, v);
      const float other = depth.contains(other_u, other_v) ? depth.at(other_u, other_v) : 0;
      if (own > 0 && other > 0 && std::abs(own - other) > kEdge * std::min(own, other))
        noisy.at(u, v) = static_cast<float>(random.uniform(own, other));
    }
  }
  return noisy;
}

}  // namespace lode
