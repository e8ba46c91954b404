#include <lode/engine/detail/threads.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <cmath>

#include "engine/digest.h"
#include "mining/birds_eye.h"
#include "mining/html.h"
#include "pages/page.h"
#include "view/shown_frame.h"

namespace lode {
namespace {

/// Each point as three 16-bit numbers of steps, and a byte of intensity. The step grows to hold all but stray
/// points.
Json points_json(const PointCloud& points) {
  double step = 0.005;
  for (const int axis : {0, 1, 2}) {
    for (const double share : {0.01, 0.99})
      step = std::max(step, 2 * std::fabs(percentile(points, axis, share)) / INT16_MAX);
  }
  const std::optional<std::int64_t> column = points.column("intensity");
  const double brightest = column ? percentile(points, static_cast<int>(*column), 0.98) : 0;
  std::vector<std::int16_t> steps;
  std::vector<std::uint8_t> intensities;
  for (std::int64_t row = 0, rows = points.size(); row < rows; ++row) {
    const std::span<const float> point(points.row(row), 3);
    if (!std::ranges::all_of(point, [&](float value) { return std::fabs(value / step) <= INT16_MAX; }))
      continue;
    for (const float value : point) steps.push_back(static_cast<std::int16_t>(std::lround(value / step)));
    if (column && brightest > 0)
      intensities.push_back(
          static_cast<std::uint8_t>(UINT8_MAX * std::clamp(points.row(row)[*column] / brightest, 0.0, 1.0)));
  }
  return {{"step", step},
          {"ground", percentile(points, 2, 0.1)},
          {"points", base64(bytes_of(steps))},
          {"intensities", base64(bytes_of(intensities))}};
}

Json frame_json(const ShownFrame& frame) {
  Json entry = points_json(frame.points);
  std::vector<Box> boxes;
  entry.update({{"name", frame.name},
                {"time", or_null(frame.time)},
                {"sequence", frame.sequence},
                {"boxes", Json::array()}});
  if (frame.pose) entry["pose"] = frame.pose->rows;
  for (const auto& [named, kind] : frame.boxes) {
    boxes.push_back(named.box);
    entry["boxes"].push_back({{"kind", static_cast<int>(kind)},
                              {"name", named.class_name},
                              {"score", shortest(named.score)},
                              {"box", box_numbers(named.box)}});
    Json& box = entry["boxes"].back();
    if (named.track != kNoTrack) box["track"] = named.track;
    if (named.velocity != Velocity())
      box["speed"] = rounded(std::hypot(named.velocity.x, named.velocity.y), 3);
  }
  const View view = view_of(frame.points, boxes, 1);
  entry["view"] = {view.front - view.side / 2, view.left - view.side / 2, view.side};
  return entry;
}

}  // namespace

void thin_for_page(PointCloud& points, std::int64_t frames) {
  constexpr std::int64_t kMostInFrame = 300'000;
  constexpr std::int64_t kMostInPage = 4'000'000;
  constexpr double kGroundWeight = 0.25;
  const auto most = static_cast<double>(std::min(kMostInFrame, kMostInPage / frames));
  if (static_cast<double>(points.size()) <= most) return;
  const double ground = percentile(points, 2, 0.1) + 0.3;
  const auto weight_of = [&](const float* point) { return point[2] < ground ? kGroundWeight : 1; };
  double total = 0;
  for (std::int64_t row = 0, rows = points.size(); row < rows; ++row) total += weight_of(points.row(row));
  // At random, since every so many would drop whole beams.
  RandomStream random(RandomKey(0));
  points.keep_if([&](const float* point) { return random.chance(weight_of(point) * most / total); });
  points.values.shrink_to_fit();
}

std::string viewer_page(const ViewerContent& content) {
  Json json = {{"title", content.title},
               {"minScore", content.min_score},
               {"range", or_null(content.range)},
               {"frames", Json::array()}};
  for (const ShownFrame& frame : content.frames) json["frames"].push_back(frame_json(frame));
  return interactive_page("viewer", std::move(json));
}

}  // namespace lode
