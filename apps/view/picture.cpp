#include <algorithm>
#include <cmath>

#include "data/geometry.h"
#include "mining/birds_eye.h"
#include "view/lettering.h"
#include "view/shown_frame.h"

namespace lode {
namespace {

constexpr int kPixels = 1200;

/// Two pixels wide. Of a line that is longer than the picture, only dots are drawn.
void draw_line(Image& image, const View& view, const Vector3& from, const Vector3& to, Colour colour) {
  const double pixels = std::hypot(to.x - from.x, to.y - from.y) / view.side * kPixels;
  const int steps = pixels < 2 * kPixels ? static_cast<int>(pixels) + 1 : 2 * kPixels;
  for (int step = 0; step <= steps; ++step) {
    const double share = static_cast<double>(step) / steps;
    const double row = view.row(from.x + share * (to.x - from.x));
    const double column = view.column(from.y + share * (to.y - from.y));
    if (!(row >= 1 && row < kPixels && column >= 1 && column < kPixels)) continue;
    for (int corner = 0; corner < 4; ++corner)
      image.at(static_cast<int>(column) - corner % 2, static_cast<int>(row) - corner / 2) = colour;
  }
}

/// A strip along the bottom: the kinds of box that are shown, and a bar of a round length.
void draw_legend(Image& image, const View& view, std::span<const ShownBox> shown) {
  constexpr int kHeight = 40;
  constexpr int kMargin = 14;
  constexpr int kLine = kPixels - kHeight / 2;
  constexpr Colour kInk = {219, 229, 241};
  fill(image, 0, kPixels - kHeight, kPixels, kHeight, {24, 33, 47});
  int u = kMargin;
  for (std::size_t kind = 0; kind < kKindNames.size(); ++kind) {
    if (std::ranges::count(shown, static_cast<BoxKind>(kind), &ShownBox::kind) == 0) continue;
    fill(image, u, kLine - 1, 22, 3, kKindColours[kind]);
    u = write_text(image, u + 30, kLine - 8, kKindNames[kind], kInk) + 2 * kMargin;
  }
  const int metres = view.side < 50 ? 5 : view.side < 100 ? 10 : view.side < 250 ? 20 : 50;
  const int length = static_cast<int>(std::lround(metres / view.side * kPixels));
  const int left = kPixels - kMargin - length;
  fill(image, left, kLine - 1, length, 2, kInk);
  for (const int end : {left, left + length - 2}) fill(image, end, kLine - 6, 2, 12, kInk);
  write_text(image, left - 60, kLine - 8, std::to_string(metres) + " m", kInk);
}

}  // namespace

Image picture_of(const ShownFrame& frame, double min_score) {
  std::vector<ShownBox> shown = frame.boxes;
  std::erase_if(shown, [&](const ShownBox& each) {
    return each.kind != BoxKind::given && each.named.score < min_score;
  });
  std::vector<Box> boxes;
  for (const ShownBox& each : shown) boxes.push_back(each.named.box);
  const View view = view_of(frame.points, boxes, kPixels);

  Image image(kPixels, kPixels);
  std::ranges::transform(shades_of(frame.points, view).pixels, image.pixels.begin(),
                         [](std::uint8_t shade) { return kShades[shade]; });
  for (const auto& [named, kind] : shown) {
    const Colour colour = kKindColours[static_cast<std::size_t>(kind)];
    const std::array<Vector3, 4> corners = footprint(named.box);
    for (std::size_t side = 0; side < 4; ++side)
      draw_line(image, view, corners[side], corners[(side + 1) % 4], colour);
    draw_line(image, view, {named.box.x, named.box.y, 0}, unit_cube_to(named.box)({0.5, 0, 0}), colour);
  }
  draw_legend(image, view, shown);
  return image;
}

}  // namespace lode
