#include <algorithm>
#include <cmath>

#include "engine/check.h"
#include "engine/digest.h"
#include "engine/embedded_file.h"
#include "engine/spelling.h"
#include "engine/threads.h"
#include "report/birds_eye.h"
#include "report/html.h"
#include "view/shown_frame.h"

namespace lode {

std::span<const EmbeddedFile> viewer_files();

namespace {

constexpr std::int64_t kMostPoints = 300'000;

std::string_view viewer_file(std::string_view path) {
  return std::ranges::find(viewer_files(), path, &EmbeddedFile::path)->text;
}

/// A JSON string that cannot end the script element that holds it.
std::string quoted_in_script(std::string_view text) {
  std::string safe;
  for (const char letter : json_quoted(text)) safe += letter == '<' ? "\\u003c" : std::string(1, letter);
  return safe;
}

/// Each point as three 16-bit numbers of steps. The step grows to hold all but stray points.
std::string points_json(const PointCloud& points) {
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
  return fmt::format(R"("step":{},"ground":{},"points":"{}")", step, percentile(points, 2, 0.1),
                     base64(bytes_of(steps)));
}

std::string frame_json(const ShownFrame& frame) {
  std::vector<std::string> boxes;
  for (const auto& [named, kind] : frame.boxes) {
    const Box& box = named.box;
    boxes.push_back(fmt::format(R"({{"kind":{},"name":{},"score":{},"box":[{},{},{},{},{},{},{}]}})",
                                static_cast<int>(kind), quoted_in_script(named.class_name), named.score,
                                box.x, box.y, box.z, box.length, box.width, box.height, box.yaw));
  }
  return fmt::format(R"({{"name":{},{},"boxes":[{}]}})", quoted_in_script(frame.name),
                     points_json(frame.points), join(boxes));
}

}  // namespace

std::string viewer_page(std::span<const ShownFrame> frames, std::string_view title, double min_score) {
  std::vector<std::string> kinds;
  for (std::size_t kind = 0; kind < kKindNames.size(); ++kind) {
    const auto [red, green, blue] = kKindColours[kind];
    kinds.push_back(
        fmt::format(R"({{"name":"{}","colour":"#{:02x}{:02x}{:02x}"}})", kKindNames[kind], red, green, blue));
  }
  std::vector<std::string> listed;
  for (const ShownFrame& frame : frames) listed.push_back(frame_json(frame));
  return fmt::format(
      R"({}<script id="content" type="application/json">{{"title":{},"minScore":{},"kinds":[{}],"frames":[{}]}}</script>)"
      "\n<script>\n{}</script>\n",
      viewer_file("viewer.html"), quoted_in_script(title), min_score, join(kinds), join(listed, ",\n"),
      viewer_file("viewer.js"));
}

}  // namespace lode
