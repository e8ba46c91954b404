#pragma once

// Lists of RoIs for the cases of the second stages, and plain geometry for their references.

#include <array>
#include <cstdint>
#include <vector>

#include "cases/suite.h"

namespace lode::selftest {

/// A row of a list of candidates.
struct Roi {
  double x, y, z, length, width, height, yaw, label, score, objectness;

  bool is_dropped() const { return score < 0; }
  std::vector<double> fields() const {
    return {x, y, z, length, width, height, yaw, label, score, objectness};
  }
  /// The point that lies so far along, across and above the centre.
  std::array<double, 3> point(double along, double across, double up) const;
  /// With the box that row `row` of `codes` describes.
  Roi refined(const Array& codes, std::int64_t row) const;
};

inline constexpr Roi kPadding = {0, 0, 0, 0, 0, 0, 0, 0, -1, 0};
inline constexpr std::int64_t kRoiFrames = 3;

/// All frames in turn.
std::vector<Roi> rois_of(const Array& list);
Array list_of(const std::vector<Roi>& rois);

/// Crowded boxes of two classes. Some are dropped, and in the last frame all.
Input draw_rois(Suite& suite, std::int64_t per_frame);

}  // namespace lode::selftest
