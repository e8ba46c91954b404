#pragma once

// Files of boxes in the LiDAR frame, as Lode, OpenPCDet and labelling tools write them.

#include <lode/data/box.h>
#include <lode/data/dataset.h>

#include <array>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/text_table.h"

namespace lode {

/// Labels must have a positive size. Results need not: a 2D detector writes -1.
enum class BoxRole : std::uint8_t { label, result };

/// A label with a shorter side, in metres, is a mistake.
inline constexpr double kSmallestSide = 1e-6;

struct NamedBox {
  std::string class_name;
  Box box;
  float score = 1;
  Velocity velocity;
  std::int64_t track = kNoTrack;
};

/// Leaves out detections that are not finite, which no file could hold.
std::vector<NamedBox> named_boxes(std::span<const Detection> detections,
                                  std::span<const std::string> class_names);

/// As json_results of detections, with any tracks.
std::string json_results(std::span<const NamedBox> boxes, const Vector3& origin);

/// A whole number from 0 is itself, and any other name gets a number of its own above 2^40. An empty name and
/// a negative number mean no track.
std::int64_t track_called(std::string_view name);
inline constexpr std::int64_t kFirstNamedTrack = std::int64_t{1} << 40;

/// A box as a file has it. One without a score has the score 1.
struct StoredBox {
  NamedBox named;
  /// Unrounded, since it may be in a map's coordinates.
  Vector3 centre;
  /// Its line, or its number in a JSON list, from 1.
  std::int64_t position = 0;
  /// Whether it has a score, or its annotator is a model or one of SUSTechPOINTS' automatic steps.
  bool is_model_labelled = false;

  /// See PointCloud::origin.
  NamedBox seen_from(const Vector3& origin) const;
};

enum class BoxForm : std::uint8_t { rows, json, sustech_points, label_cloud };

/// All that it takes to write more boxes like those of a file.
struct BoxStyle {
  BoxForm form = BoxForm::rows;
  bool in_degrees = false;
  /// Of rows: where x, y, z, length, width, height, yaw, class and score stand.
  std::array<std::size_t, 9> columns = {0, 1, 2, 3, 4, 5, 6, 7, 8};
  /// The metres or radians in the unit of each of the first seven.
  std::array<double, 7> units = {1, 1, 1, 1, 1, 1, 1};
  /// The fields of a row with a score. A header may name others, which get 0.
  std::size_t fields = 9;
  char separator = ' ';
  bool has_decimal_commas = false;
  /// Of rows whose header names one.
  std::optional<std::size_t> track_column;
};

struct BoxFile {
  BoxStyle style;
  std::vector<StoredBox> boxes;

  /// "FILE, line 3" or "FILE, box 3".
  std::string place_of(std::string_view source, std::size_t box) const;
};

/// Fails if two of its boxes are of one track.
void require_distinct_tracks(const BoxFile& file, std::string_view source);

/// Rows of `x y z length width height yaw class` and an optional score, or in the order of their header.
BoxFile parse_box_rows(std::string_view text, const std::string& source, BoxRole role);
/// Lode's JSON, or that of SUSTechPOINTS or labelCloud.
BoxFile parse_box_json(std::string_view text, const std::string& source, BoxRole role);
/// Files that lie among scans or labels, and are neither.
inline constexpr std::string_view kTimesFile = "times.txt";
inline constexpr std::string_view kPosesFile = "poses.txt";
inline constexpr std::string_view kDecisionsFile = "decisions.json";
inline constexpr std::string_view kLedgerFile = "model-labelled.ledger";
bool is_companion_file(const std::filesystem::path& path);
/// By its name alone.
bool is_box_file(const std::filesystem::path& path);
/// By the extension. The yaws of labelCloud are as written until settle_angles has seen them.
BoxFile read_box_file(const std::filesystem::path& path, BoxRole role);

/// labelCloud writes degrees or radians, and its files do not say which. This decides by all the files of a
/// folder, or else by the settings that labelCloud keeps there, and turns their yaws into radians.
void settle_angles(std::span<BoxFile* const> files, const std::filesystem::path& folder);
inline constexpr std::string_view kLabelCloudSettings = "_classes.json";

/// Boxes to be added to a file.
struct AddedBoxes {
  std::span<const NamedBox> boxes;
  /// The scan's origin, and its file.
  Vector3 origin;
  std::filesystem::path scan;
  /// If so, each is marked with its score.
  bool are_model_labelled = true;
};

/// `text` is a sound file in that style, or empty. What it holds stays as it is, but that a table gets a
/// column for the score.
std::string with_boxes_added(std::string_view text, const BoxStyle& style, const AddedBoxes& added);
/// `kept` indexes the file's boxes, ascending.
std::string with_only_boxes(std::string_view text, const BoxFile& file, std::span<const std::int64_t> kept);

/// A JSON string, with its quotes. Bytes that are not UTF-8 become the replacement character.
std::string json_quoted(std::string_view text);

}  // namespace lode
