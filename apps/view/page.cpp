#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cmath>

#include "data/json.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/embedded_file.h"
#include "engine/spelling.h"
#include "mining/birds_eye.h"
#include "mining/html.h"
#include "view/shown_frame.h"

namespace lode {

std::span<const EmbeddedFile> viewer_files();

namespace {

constexpr std::int64_t kMostPoints = 300'000;

std::string_view viewer_file(std::string_view path) {
  return std::ranges::find(viewer_files(), path, &EmbeddedFile::path)->text;
}

/// JSON that cannot end the script element that holds it.
std::string in_script(const Json& content) {
  std::string safe;
  for (const char letter : json_text(content)) safe += letter == '<' ? "\\u003c" : std::string(1, letter);
  return safe;
}

/// Each point as three 16-bit numbers of steps. The step grows to hold all but stray points.
Json points_json(const PointCloud& points) {
  double step = 0.005;
  for (const int axis : {0, 1, 2}) {
    for (const double share : {0.01, 0.99})
      step = std::max(step, 2 * std::fabs(percentile(points, axis, share)) / INT16_MAX);
  }
  std::vector<std::int16_t> steps;
  for (std::int64_t row = 0; row < points.size(); row += divide_up(points.size(), kMostPoints)) {
    const std::span<const float> point(points.row(row), 3);
    if (!std::ranges::all_of(point, [&](float value) { return std::fabs(value / step) <= INT16_MAX; }))
      continue;
    for (const float value : point) steps.push_back(static_cast<std::int16_t>(std::lround(value / step)));
  }
  return {{"step", step}, {"ground", percentile(points, 2, 0.1)}, {"points", base64(bytes_of(steps))}};
}

Json frame_json(const ShownFrame& frame) {
  Json entry = points_json(frame.points);
  entry["name"] = frame.name;
  entry["boxes"] = Json::array();
  for (const auto& [named, kind] : frame.boxes) {
    const auto& [x, y, z, length, width, height, yaw] = named.box;
    Json numbers;
    for (const float number : {x, y, z, length, width, height, yaw}) numbers.push_back(shortest(number));
    entry["boxes"].push_back({{"kind", static_cast<int>(kind)},
                              {"name", named.class_name},
                              {"score", shortest(named.score)},
                              {"box", numbers}});
  }
  return entry;
}

}  // namespace

std::string viewer_page(std::span<const ShownFrame> frames, std::string_view title, double min_score) {
  Json content = {
      {"title", title}, {"minScore", min_score}, {"kinds", Json::array()}, {"frames", Json::array()}};
  for (std::size_t kind = 0; kind < kKindNames.size(); ++kind) {
    const auto [red, green, blue] = kKindColours[kind];
    content["kinds"].push_back(
        {{"name", kKindNames[kind]}, {"colour", fmt::format("#{:02x}{:02x}{:02x}", red, green, blue)}});
  }
  for (const ShownFrame& frame : frames) content["frames"].push_back(frame_json(frame));
  return fmt::format(R"({}<script id="content" type="application/json">{}</script>)"
                     "\n<script>\n{}</script>\n",
                     viewer_file("viewer.html"), in_script(content), viewer_file("viewer.js"));
}

}  // namespace lode
