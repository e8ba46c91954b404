#include "data/box_files.h"

#include <lode/data/results.h>

#include <algorithm>
#include <set>

#include "data/binary_table.h"
#include "data/folders.h"
#include "data/geometry.h"
#include "data/json.h"
#include "data/label_status.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "labels/box_forms.h"

namespace lode {
namespace {

constexpr double kDegreesInARadian = 180 / math::kPi;

bool uses_degrees(std::span<BoxFile* const> files, const std::filesystem::path& folder) {
  float lowest = 0;
  float largest = 0;
  for (const BoxFile* file : files) {
    for (const StoredBox& stored : file->boxes) {
      lowest = std::min(lowest, stored.named.box.yaw);
      largest = std::max(largest, std::fabs(stored.named.box.yaw));
    }
  }
  // labelCloud's degrees run from 0 to 360, and its radians from -pi to pi.
  if (largest > 2 * math::kPi + 0.01) return true;
  if (lowest < 0) return false;
  const std::string format = label_cloud_format(folder / kLabelCloudSettings);
  require(
      format.starts_with("centroid_") || largest == 0,
      R"({}: the rotations run only from 0 to {:g}, so they could be degrees or radians. Put labelCloud's {} )"
      R"(there, or one that holds {{"format": "centroid_abs"}} for degrees or "centroid_rel" for radians)",
      folder.string(), largest, kLabelCloudSettings);
  return format != "centroid_rel";
}

/// A blank at either end is a slip that nobody sees.
std::string_view without_padding(std::string_view name) {
  for (std::size_t before = 0; before != name.size();) {
    before = name.size();
    name = trimmed(name);
    for (const std::string_view blank : {"\u00a0", "\u200b", "\u3000"}) {
      if (name.starts_with(blank)) name.remove_prefix(blank.size());
      if (name.ends_with(blank)) name.remove_suffix(blank.size());
    }
  }
  return name;
}

}  // namespace

std::vector<NamedBox> named_boxes(std::span<const Detection> detections,
                                  std::span<const std::string> class_names) {
  std::vector<NamedBox> boxes;
  for (const Detection& found : detections) {
    require(found.label >= 0 && found.label < std::ssize(class_names),
            "a detection has the label {}, but there are {} class names", found.label, class_names.size());
    if (is_finite(found.box) && std::isfinite(found.score + found.velocity.x + found.velocity.y))
      boxes.push_back({class_names[found.label], found.box, found.score, found.velocity});
  }
  return boxes;
}

std::int64_t track_called(std::string_view name) {
  name = trimmed(name);
  const std::optional<double> number = parse_number(name);
  if (name.empty() || number.value_or(0) < 0) return kNoTrack;
  // A double holds every number below 2^53, so JSON's readers keep these exact.
  if (number && *number == std::floor(*number) && *number < 0x1p53) return static_cast<std::int64_t>(*number);
  return kFirstNamedTrack + static_cast<std::int64_t>(digest(name) >> 13U);
}

StoredBox checked_box(std::string class_name, const BoxNumbers& numbers, BoxRole role) {
  const auto& [x, y, z, length, width, height, yaw] = numbers;
  require(role == BoxRole::result || std::min({length, width, height}) >= kSmallestSide,
          "the length, width and height must be positive");
  class_name = composed(without_padding(class_name));
  require(!class_name.empty(), "the class has no name");
  require(is_utf8(class_name), "the name of the class is not UTF-8. Save the file in that encoding");
  const Box box = {narrowed(x),     narrowed(y),      narrowed(z),  narrowed(length),
                   narrowed(width), narrowed(height), narrowed(yaw)};
  require(is_finite(box), "in metres, a number is too large. Correct it, or its unit");
  return {{std::move(class_name), box}, {x, y, z}};
}

BoxNumbers numbers_of(const Box& box, const Vector3& origin, bool in_degrees) {
  const auto place = [](float local, double offset) {
    constexpr double kStepsInAMetre = 1e4;
    return offset == 0 ? shortest(local) : std::round((offset + local) * kStepsInAMetre) / kStepsInAMetre;
  };
  const auto degrees = static_cast<float>(math::wrap_angle<double>(box.yaw) * kDegreesInARadian);
  return {place(box.x, origin.x),
          place(box.y, origin.y),
          place(box.z, origin.z),
          shortest(box.length),
          shortest(box.width),
          shortest(box.height),
          shortest(in_degrees ? degrees + (degrees < 0 ? 360.0F : 0.0F) : box.yaw)};
}

NamedBox StoredBox::seen_from(const Vector3& origin) const {
  NamedBox local = named;
  local.box.x = narrowed(centre.x - origin.x);
  local.box.y = narrowed(centre.y - origin.y);
  local.box.z = narrowed(centre.z - origin.z);
  return local;
}

std::string BoxFile::place_of(std::string_view source, std::size_t box) const {
  return fmt::format("{}, {} {}", source, style.form == BoxForm::rows ? "line" : "box",
                     boxes.at(box).position);
}

void require_distinct_tracks(const BoxFile& file, std::string_view source) {
  std::set<std::int64_t> tracks;
  for (std::size_t box = 0; box < file.boxes.size(); ++box) {
    const std::int64_t track = file.boxes[box].named.track;
    if (track != kNoTrack && !tracks.insert(track).second)
      fail("{}: an earlier box of this frame has the same track. Give each object its own",
           file.place_of(source, box));
  }
}

bool is_companion_file(const std::filesystem::path& path) {
  return std::ranges::count(std::array{kLabelCloudSettings, kLabelStatusFile, kTimesFile, kPosesFile,
                                       kDecisionsFile, kLedgerFile},
                            path.filename().native()) > 0;
}

bool is_box_file(const std::filesystem::path& path) {
  return !is_companion_file(path) &&
         (has_extension(path, ".txt") || has_extension(path, ".json") || has_extension(path, ".csv"));
}

BoxFile read_box_file(const std::filesystem::path& path, BoxRole role) {
  return (has_extension(path, ".json") ? parse_box_json : parse_box_rows)(read_text(path), path.string(),
                                                                          role);
}

void settle_angles(std::span<BoxFile* const> files, const std::filesystem::path& folder) {
  std::vector<BoxFile*> open(files.begin(), files.end());
  std::erase_if(open, [](const BoxFile* file) { return file->style.form != BoxForm::label_cloud; });
  if (open.empty() || !uses_degrees(open, folder)) return;
  for (BoxFile* file : open) {
    file->style.in_degrees = true;
    for (StoredBox& stored : file->boxes)
      stored.named.box.yaw = static_cast<float>(math::wrap_angle(stored.named.box.yaw / kDegreesInARadian));
  }
}

std::string with_boxes_added(std::string_view text, const BoxStyle& style, const AddedBoxes& added) {
  if (added.boxes.empty() && !text.empty()) return std::string(text);
  return (style.form == BoxForm::rows ? with_rows_added : with_entries_added)(text, style, added);
}

std::string with_only_boxes(std::string_view text, const BoxFile& file, std::span<const std::int64_t> kept) {
  if (file.style.form != BoxForm::rows) return with_only_entries(text, kept);
  // A header must stay, since it orders the columns. Comments below it could tell of the boxes that go.
  std::set<std::int64_t> kept_lines;
  for (const std::int64_t box : kept) kept_lines.insert(file.boxes.at(box).position);
  std::string result;
  std::int64_t number = 0;
  for (const std::string_view line : lines_of(text)) {
    ++number;
    if (file.boxes.empty() || number < file.boxes.front().position || kept_lines.contains(number))
      result.append(line).append("\n");
  }
  return result;
}

}  // namespace lode
