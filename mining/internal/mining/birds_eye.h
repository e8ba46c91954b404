#pragma once

// A scan from above, with forward up.

#include <lode/data/box.h>
#include <lode/data/point_cloud.h>

#include <array>
#include <cstdint>
#include <span>

#include "data/image.h"

namespace lode {

/// The square of ground that a picture shows.
struct View {
  double front, left, side;
  int pixels;

  double column(double y) const { return (left - y) / side * pixels; }
  double row(double x) const { return (front - x) / side * pixels; }
};

/// The value of a column that this share of the points lies under, or 0 without points.
double percentile(const PointCloud& points, int column, double share);

/// Holds the sensor, the boxes and the bulk of the points.
View view_of(const PointCloud& points, std::span<const Box> boxes, int pixels);

/// The first is the background. The rest run from the ground up to the height of a van's roof.
inline constexpr std::array<Colour, 8> kShades = {{{14, 20, 30},
                                                   {78, 104, 140},
                                                   {98, 128, 168},
                                                   {120, 154, 194},
                                                   {146, 178, 214},
                                                   {174, 202, 230},
                                                   {198, 220, 240},
                                                   {232, 242, 252}}};

/// For each pixel, the shade of its highest point.
Raster<std::uint8_t> shades_of(const PointCloud& points, const View& view);

}  // namespace lode
