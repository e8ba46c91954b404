#pragma once

#include <lode/data/point_cloud.h>

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/box_files.h"
#include "data/image.h"

namespace lode {

/// Who made a box: a person, a method that completed the labels, or a detector.
enum class BoxKind : std::uint8_t { given, mined, found };

inline constexpr std::array<std::string_view, 3> kKindNames = {"given", "mined", "found"};
inline constexpr std::array<Colour, 3> kKindColours = {{{74, 222, 128}, {232, 121, 249}, {251, 146, 60}}};

struct ShownBox {
  NamedBox named;
  BoxKind kind;
};

struct ShownFrame {
  std::string name;
  PointCloud points;
  std::vector<ShownBox> boxes;
};

/// One HTML page that needs nothing else. Its slider starts at `min_score`.
std::string viewer_page(std::span<const ShownFrame> frames, std::string_view title, double min_score);

/// The frame from above, with the given boxes and those that score at least `min_score`.
Image picture_of(const ShownFrame& frame, double min_score);

}  // namespace lode
