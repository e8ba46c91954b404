#include "data/kitti_tracks.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "engine/check.h"
#include "formats/problems.h"

namespace lode {
namespace {

constexpr std::size_t kDetectionFields = 15;
constexpr std::size_t kLabelFields = 17;

std::int64_t whole_number(const TextTable& table, const TextTable::Row& row, std::size_t field,
                          std::string_view meaning, double low, double high) {
  const double value = table.number(row, field, meaning);
  if (value < low || value > high || value != std::floor(value))
    table.fail_at(row, fmt::format("the {} is {}, but must be a whole number from {} to {}", meaning, value,
                                   low, high));
  return static_cast<std::int64_t>(value);
}

KittiObject parse_detection(const TextTable& table, const TextTable::Row& row) {
  constexpr std::array kTypes = {"Pedestrian", "Car", "Cyclist"};
  const auto at = [&](std::size_t field, std::string_view meaning) {
    return table.number(row, field, meaning);
  };
  return {.type = kTypes.at(whole_number(table, row, 1, "class", 1, kTypes.size()) - 1),
          .alpha = at(14, "alpha"),
          .image_box = {at(2, "left"), at(3, "top"), at(4, "right"), at(5, "bottom")},
          .height = at(7, "height"),
          .width = at(8, "width"),
          .length = at(9, "length"),
          .location = {at(10, "x"), at(11, "y"), at(12, "z")},
          .rotation_y = at(13, "rotation_y"),
          .score = 1 / (1 + math::exp(-std::clamp(at(6, "score"), -30.0, 30.0))),
          .line = row.line,
          .has_score = true};
}

}  // namespace

bool has_kitti_tracks(const TextTable& table) {
  const auto row = std::ranges::find(table.rows(), false, &TextTable::Row::is_heading);
  return row != table.rows().end() && row->fields.size() >= kDetectionFields &&
         parse_number(row->fields[0]) && parse_number(row->fields[1]);
}

std::vector<KittiTrackedObject> parse_kitti_tracks(const TextTable& table, BoxRole role) {
  constexpr double kMostFrames = 1e6;
  std::vector<KittiTrackedObject> objects;
  std::set<std::pair<std::int64_t, std::int64_t>> seen;
  Problems problems;
  for (const TextTable::Row& row : table.rows()) {
    if (row.is_heading) continue;
    problems.attempt([&] {
      const std::int64_t frame = whole_number(table, row, 0, "frame", 0, kMostFrames);
      if (role == BoxRole::result && row.fields.size() == kDetectionFields) {
        objects.push_back({parse_detection(table, row), frame});
        return;
      }
      if (row.fields.size() != kLabelFields && row.fields.size() != kLabelFields + 1) {
        table.fail_at(row,
                      fmt::format("found {} fields, but expected a frame, a track, the 15 of a KITTI label, "
                                  "and perhaps a score",
                                  row.fields.size()));
      }
      const std::int64_t track = whole_number(table, row, 1, "track", kNoTrack, 0x1p53);
      if (track != kNoTrack && !seen.emplace(frame, track).second)
        table.fail_at(row,
                      fmt::format("frame {} has the track {} twice. Give each object its own", frame, track));
      objects.push_back(
          {parse_kitti_object(table, {row.line, {row.fields.begin() + 2, row.fields.end()}}, role), frame,
           track});
    });
  }
  problems.fail_if_any();
  return objects;
}

std::string format_kitti_track(const KittiTrackedObject& result) {
  const KittiObject& object = result;
  return fmt::format("{} {} {}", result.frame, result.track,
                     format_kitti_objects({&object, 1}, BoxRole::result));
}

}  // namespace lode
