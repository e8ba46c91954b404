#pragma once

#include <lode/data/point_cloud.h>

#include <array>
#include <cstdint>
#include <optional>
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
  /// In a drive: the time, and any pose, by which a track's trail lies still on the ground.
  std::optional<double> time;
  std::optional<Affine> pose;
  std::string sequence;
};

struct ViewerContent {
  std::string title;
  std::vector<ShownFrame> frames;
  /// Where the slider starts.
  double min_score = 0;
  /// Of a model: the lowest x and y, and then the highest.
  std::optional<std::array<float, 4>> range;
};

/// So that a page of many frames stays small enough to open. Ground goes first.
void thin_for_page(PointCloud& points, std::int64_t frames);

/// One HTML page that needs nothing else.
std::string viewer_page(const ViewerContent& content);

/// The frame from above, with the given boxes and those that score at least `min_score`, a scale and a
/// legend.
Image picture_of(const ShownFrame& frame, double min_score);

}  // namespace lode
