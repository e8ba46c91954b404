// A projected scan is a set of dotted, nearly level lines. Completion joins the dots of each line, and then
// fills the columns between the lines. It works on inverse depth, which is linear in the image across any
// plane, so roads and walls come out flat.

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "data/depth.h"

namespace lode {
namespace {

/// One over the depth, and 0 where that is not known.
using Nearness = Raster<float>;

/// As angles, so that they suit any camera. KITTI's points lie 0.003 apart, and its lines 0.006 to 0.009.
struct Reach {
  /// The widest gap that is filled between two points of one surface, and between those of two.
  double within_surface;
  double across_edge;
  /// How far a point spreads into a gap that is wider.
  double alone;
};
constexpr Reach kAlongLines = {.within_surface = 0.012, .across_edge = 0.009, .alone = 0.0015};
constexpr Reach kAcrossLines = {.within_surface = 0.05, .across_edge = 0.025, .alone = 0.003};

/// One row or column of a map.
class Line {
 public:
  Line(Nearness& map, const Image& image, std::int64_t first, std::int64_t stride, int length)
      : values_(&map.pixels[first]),
        colours_(image.empty() ? nullptr : &image.pixels[first]),
        stride_(stride),
        length_(length) {}

  void fill(const Reach& reach, double focal_length) {
    const auto pixels = [&](double angle) { return static_cast<int>(std::lround(angle * focal_length)); };
    const int alone = pixels(reach.alone);
    const int within_surface = pixels(reach.within_surface);
    const int across_edge = pixels(reach.across_edge);
    int before = -1;
    for (int after = 0; after <= length_; ++after) {
      if (after < length_ && at(after) == 0) continue;
      const int gap = after - before;
      const bool has_ends = before >= 0 && after < length_;
      if (has_ends && gap <= within_surface && is_one_surface(before, after, focal_length)) {
        interpolate(before, after);
      } else if (has_ends && gap <= across_edge) {
        const int edge = find_edge(before, after);
        spread(before, before + 1, edge);
        spread(after, edge, after);
      } else {
        if (before >= 0) spread(before, before + 1, std::min(before + 1 + alone, after));
        if (after < length_) spread(after, std::max(after - alone, before + 1), after);
      }
      before = after;
    }
  }

 private:
  float& at(int index) { return values_[index * stride_]; }

  /// Inverse depth changes by at most 1 / (focal length * d) a pixel across a plane that passes the camera
  /// at the distance d. A steeper change is taken for one thing in front of another.
  bool is_one_surface(int first, int last, double focal_length) {
    constexpr double kNearestPlane = 1.2;  // Metres. The road is 1.65 below KITTI's camera.
    constexpr double kRoughness = 0.02;
    return std::abs(at(first) - at(last)) <=
           (last - first) / (focal_length * kNearestPlane) + kRoughness * std::max(at(first), at(last));
  }

  void interpolate(int first, int last) {
    const float step = (at(last) - at(first)) / static_cast<float>(last - first);
    for (int index = first + 1; index < last; ++index)
      at(index) = at(first) + step * static_cast<float>(index - first);
  }

  /// The first pixel that belongs to `last`: where the colour changes most, or else in the middle.
  int find_edge(int first, int last) {
    constexpr int kFaintestEdge = 24;  // Summed over the channels. Noise stays below it.
    int edge = (first + last + (at(first) > at(last) ? 2 : 1)) / 2;
    int strongest = kFaintestEdge;
    for (int index = first + 1; colours_ != nullptr && index <= last; ++index) {
      int change = 0;
      for (std::size_t channel = 0; channel < 3; ++channel)
        change += std::abs(colours_[index * stride_][channel] - colours_[(index - 1) * stride_][channel]);
      if (change <= strongest) continue;
      strongest = change;
      edge = index;
    }
    return edge;
  }

  void spread(int source, int begin, int end) {
    for (int index = begin; index < end; ++index) at(index) = at(source);
  }

  float* values_;
  const Colour* colours_;
  std::int64_t stride_;
  int length_;
};

/// The scanner looks past things that hide the background from the camera, so some far points land between
/// the lines of a near surface. They have much nearer points close above and below them.
Nearness without_hidden_points(const Nearness& map, double focal_length) {
  constexpr float kMuchNearer = 1.25F;
  const auto across = static_cast<int>(std::lround(0.003 * focal_length));
  const auto down = static_cast<int>(std::lround(0.006 * focal_length));
  const auto is_covered = [&](int u, int v, int side) {
    for (int step = 1; step <= down; ++step) {
      for (int column = u - across; column <= u + across; ++column) {
        const int row = v + side * step;
        if (map.contains(column, row) && map.at(column, row) > kMuchNearer * map.at(u, v)) return true;
      }
    }
    return false;
  };
  Nearness visible = map;
  for (int v = 0; v < map.height; ++v) {
    for (int u = 0; u < map.width; ++u) {
      if (map.at(u, v) > 0 && is_covered(u, v, -1) && is_covered(u, v, 1)) visible.at(u, v) = 0;
    }
  }
  return visible;
}

Raster<float> inverted(Raster<float> map) {
  for (float& value : map.pixels) value = value > 0 ? 1 / value : 0;
  return map;
}

Nearness joined(const DepthMap& sparse, double focal_length, const Image& image) {
  Nearness map = without_hidden_points(inverted(sparse), focal_length);
  for (int v = 0; v < map.height; ++v)
    Line(map, image, std::int64_t{v} * map.width, 1, map.width).fill(kAlongLines, focal_length);
  return map;
}

Nearness filled_between(Nearness map, double focal_length, const Image& image) {
  for (int u = 0; u < map.width; ++u)
    Line(map, image, u, map.width, map.height).fill(kAcrossLines, focal_length);
  return map;
}

}  // namespace

DepthMap complete_depth(const DepthMap& sparse, double focal_length, const Image& image) {
  return inverted(filled_between(joined(sparse, focal_length, image), focal_length, image));
}

DepthMap join_lines(const DepthMap& sparse, double focal_length, const Image& image) {
  return inverted(joined(sparse, focal_length, image));
}

DepthMap fill_between_lines(const DepthMap& lines, double focal_length, const Image& image) {
  return inverted(filled_between(inverted(lines), focal_length, image));
}

}  // namespace lode
