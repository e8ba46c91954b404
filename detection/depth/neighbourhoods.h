#pragma once

// A pixel between two scan lines nearly always lies on a surface that one of them has met close by. So
// depth-lite does not predict depths. It chooses among guesses, which the lines around each pixel give.

#include <cstdint>
#include <span>

#include "data/image.h"

namespace lode {

class Neighbourhoods {
 public:
  static constexpr int kMapChannels = 8;
  static constexpr int kGuesses = 16;
  /// For each guess: how its depth differs from the first, and how far and how unlike in colour its source
  /// is.
  static constexpr int kFeatures = 3 * kGuesses;

  /// The image has the size of the projected scan, or is empty.
  Neighbourhoods(DepthMap sparse, Image image, double focal_length);

  /// Plain completion, which is the first guess. Only the pixels that it fills can be asked about.
  const DepthMap& completed() const { return completed_; }

  /// Fills [height, width, kMapChannels].
  void write_map(std::span<float> map) const;
  /// Fills kGuesses depths and kFeatures numbers.
  void describe(int u, int v, float* guesses, float* features) const;
  /// Whether the depth lies on the surface above or below, or between the two.
  bool is_plausible(int u, int v, float depth) const;

 private:
  static constexpr int kNone = -1;

  /// The nearest row that has a line in that column, from `v` on. The side is 0 for up and 1 for down.
  int line_from(int u, int v, int side) const {
    return lines_.contains(u, v) ? nearest_.at(u, v)[side] : kNone;
  }

  DepthMap sparse_;
  Image image_;
  DepthMap lines_;
  DepthMap completed_;
  Raster<std::array<int, 2>> nearest_;
  /// KITTI's focal length over this camera's, by which pixels count as angles.
  float pixel_size_;
  std::array<int, 5> columns_{};
};

}  // namespace lode
