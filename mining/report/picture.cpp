#include "report/picture.h"

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "data/box_files.h"
#include "data/geometry.h"
#include "engine/check.h"
#include "mining/birds_eye.h"
#include "mining/html.h"

namespace lode {
namespace {

constexpr int kPixels = 640;

std::string points_png(const PointCloud& points, const View& view) {
  const Raster<std::uint8_t> shades = shades_of(points, view);
  png_image image{.version = PNG_IMAGE_VERSION,
                  .width = kPixels,
                  .height = kPixels,
                  .format = PNG_FORMAT_RGB_COLORMAP,
                  .colormap_entries = kShades.size()};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, shades.pixels.data(), 0, kShades.data()) ==
      0) {
    fail("cannot encode a picture for the report: {}", static_cast<const char*>(image.message));
  }
  bytes.resize(size);
  return bytes;
}

std::string range_rings(const View& view) {
  const int spacing = view.side > 100 ? 20 : 10;
  std::string svg;
  for (int metres = spacing; metres < view.side * 1.2; metres += spacing) {
    svg +=
        fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}"/><text x="{:.1f}" y="{:.1f}">{} m</text>)",
                    view.column(0), view.row(0), metres / view.side * kPixels, view.column(0) + 4,
                    view.row(metres) - 4, metres);
  }
  return fmt::format(R"(<g class="rings">{}<path d="M{:.1f} {:.1f}m0 -7l5 12h-10z"/></g>)", svg,
                     view.column(0), view.row(0));
}

/// The footprint, with a stroke from the centre to the front.
std::string outline(const Box& box, const View& view, std::string_view style, std::string_view tooltip) {
  const auto at = [&](const Vector3& point) {
    return fmt::format("{:.1f} {:.1f}", view.column(point.y), view.row(point.x));
  };
  const std::array<Vector3, 4> corners = footprint(box);
  return fmt::format(R"(<path class="{}" d="M{}L{}L{}L{}ZM{}L{}"><title>{}</title></path>)", style,
                     at(corners[0]), at(corners[1]), at(corners[2]), at(corners[3]), at({box.x, box.y, 0}),
                     at(unit_cube_to(box)({0.5, 0, 0})), escaped(tooltip));
}

}  // namespace

std::string picture_html(const ReportFrame& frame, std::span<const std::string> classes, float min_score) {
  const Sample& sample = frame.sample;
  std::vector<NamedBox> found = named_boxes(frame.found, classes);
  std::erase_if(found, [&](const NamedBox& box) { return box.score < min_score; });
  std::vector<Detection> targets;
  for (const TargetBox& target : sample.boxes) targets.push_back({target.box, target.label, 1});
  const std::vector<NamedBox> truths = named_boxes(targets, classes);

  const char* const verb = frame.round ? "mined" : "found";
  std::vector<Box> shown = frame.withheld;
  std::ranges::transform(truths, std::back_inserter(shown), &NamedBox::box);
  std::ranges::transform(found, std::back_inserter(shown), &NamedBox::box);
  const View view = view_of(sample.points, shown, kPixels);

  std::string svg = range_rings(view);
  for (const Box& box : sample.other_boxes)
    svg += outline(box, view, "other", "labelled, but of a class that is not trained");
  for (const Box& box : frame.withheld) svg += outline(box, view, "withheld", "withheld from training");
  for (const NamedBox& truth : truths)
    svg += outline(truth.box, view, "true", truth.class_name + ", labelled");
  for (const auto& [name, box, score, velocity, track] : found) {
    svg += outline(box, view, verb, fmt::format("{}, {} with score {:.2f}", name, verb, score));
    const double rightmost = std::ranges::min(footprint(box), {}, &Vector3::y).y;
    svg += fmt::format(R"(<text class="score {}" x="{:.1f}" y="{:.1f}">{} {:.2f}</text>)", verb,
                       view.column(rightmost) + 4, view.row(box.x) + 4, escaped(fmt::format("{:.3}", name)),
                       score);
  }
  std::string title = sample.name;
  if (frame.round) title += fmt::format(", round {}", *frame.round);
  if (!frame.note.empty()) title += ", " + frame.note;
  return fmt::format(
      R"(<figure class="card"><figcaption><b>Frame {0}</b><span>{1} labelled, {2} {6}</span></figcaption>)"
      R"(<svg class="scene" viewBox="0 0 {3} {3}" role="img" aria-label="Frame {0} from above">)"
      R"(<image width="{3}" height="{3}" href="data:image/png;base64,{4}"/>{5}</svg></figure>)"
      "\n",
      escaped(title), truths.size(), found.size(), kPixels, base64(points_png(sample.points, view)), svg,
      verb);
}

}  // namespace lode
