// Bare float32 values: x, y, z, intensity and perhaps a fifth. There is no header, and a size that divides by
// 16 or 20 proves little, so the values themselves have a say.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>

#include "data/scan_formats.h"
#include "engine/check.h"
#include "scans/scan_builder.h"

namespace lode {
namespace {

static_assert(std::endian::native == std::endian::little, "scans are little-endian");

constexpr std::string_view kLayout =
    "a .bin scan has 16 bytes a point, float32 x, y, z, intensity, or 20 with a fifth value";

constexpr std::size_t kFewestToJudge = 200;
constexpr std::size_t kEnoughToJudge = 8000;
constexpr double kClearly = 0.7;

std::vector<float> floats_in(std::string_view bytes) {
  std::vector<float> values(bytes.size() / sizeof(float));
  if (!values.empty()) std::memcpy(values.data(), bytes.data(), values.size() * sizeof(float));
  return values;
}

std::span<const float> head_of(std::span<const float> all) {
  return all.first(std::min(all.size(), kEnoughToJudge));
}

/// The mean difference between values `lag` apart. Values of one column are more alike than values of two, so
/// it is least at the true number of columns, whatever the order of the points.
double roughness(std::span<const float> values, std::size_t lag) {
  constexpr double kLargestStep = 100;
  double sum = 0;
  for (std::size_t i = lag; i < values.size(); ++i) {
    const double step = std::fabs(static_cast<double>(values[i]) - values[i - lag]);
    sum += step < kLargestStep ? step : kLargestStep;
  }
  return sum / static_cast<double>(values.size() - lag);
}

bool is_text(std::string_view bytes) {
  constexpr std::size_t kShortest = 64;
  return bytes.size() >= kShortest && std::ranges::all_of(bytes.substr(0, 4 * kShortest), [](char c) {
           return (c >= ' ' && c <= '~') || c == '\n' || c == '\r' || c == '\t';
         });
}

/// Whether all x come first, then all y, and so on. No number of columns stands out then, and the part that
/// holds z is much flatter than the first.
bool lies_by_fields(std::span<const float> all) {
  const auto has_rows = [](std::span<const float> values) {
    // A scanner may fire two rows in turn.
    const double nearest = std::min(roughness(values, 1), roughness(values, 2));
    return std::ranges::any_of(std::array{4, 5, 3, 6, 7, 8},
                               [&](int lag) { return roughness(values, lag) < kClearly * nearest; });
  };
  if (all.size() < kFewestToJudge || has_rows(head_of(all)) || has_rows(all)) return false;
  return std::ranges::any_of(std::array{3U, 4U, 5U}, [&](std::size_t fields) {
    const std::size_t points = all.size() / fields;
    const auto spread = [&](std::size_t field) {
      return roughness(all.subspan(field * points, points), points / 2);
    };
    return all.size() % fields == 0 && 2 * spread(2) < std::max(spread(0), spread(1));
  });
}

/// A scanner that fires its rows in turn repeats itself after 8 or 12 values too. But the second four are
/// then a point in the direction of the first.
bool takes_rows_in_turn(std::span<const float> all, std::size_t period) {
  constexpr double kWidestTangent = 0.25;
  std::int64_t votes = 0;
  for (std::size_t at = 0; at + period <= all.size(); at += period * (all.size() / kEnoughToJudge + 1)) {
    const double x = all[at], y = all[at + 1], next_x = all[at + 4], next_y = all[at + 5];
    const double along = x * next_x + y * next_y;
    if (along == 0 || !std::isfinite(along)) continue;
    votes += next_y != 0 && std::fabs(x * next_y - y * next_x) < kWidestTangent * along ? 1 : -1;
  }
  return votes > 0;
}

/// Of a file with `count` values that begins with these. Nothing if they are too few, or no number stands
/// out.
std::optional<std::size_t> apparent_columns(std::span<const float> all, std::uint64_t count) {
  if (all.size() < kFewestToJudge) return std::nullopt;
  const std::span<const float> values = head_of(all);
  const auto absurd =
      std::ranges::count_if(values, [](float v) { return std::isfinite(v) && std::fabs(v) > 1e9F; });
  require(absurd * 10 < std::ssize(values),
          "many of its values exceed 1e9, so it holds float64, big-endian or other data, but {}. Convert it",
          kLayout);
  const double of_four = roughness(values, 4);
  for (const std::size_t columns : {5, 3, 6, 7, 8, 9, 10, 11, 12}) {
    if (count % columns == 0 && roughness(values, columns) < kClearly * of_four &&
        (columns % 4 != 0 || !takes_rows_in_turn(all, columns)))
      return columns;
  }
  return of_four < kClearly * roughness(values, 5) ? std::optional<std::size_t>(4) : std::nullopt;
}

std::size_t columns_of(std::span<const float> values, std::uint64_t size, bool is_nuscenes) {
  const std::size_t by_size = is_nuscenes || (size % 16 != 0 && size % 20 == 0) ? 5 : 4;
  return size % sizeof(float) == 0 ? apparent_columns(values, size / sizeof(float)).value_or(by_size)
                                   : by_size;
}

PointCloud with_named_columns(std::string_view bytes, const ScanSource& source) {
  const std::size_t columns = source.columns.size();
  const std::size_t record = columns * sizeof(float);
  require(
      bytes.size() % record == 0,
      "its size of {} bytes is no multiple of {}, which the {} float32 values of --columns or data.columns "
      "take. Correct the names, or copy the file again",
      bytes.size(), record, columns);
  // A model keeps the names of its training, and may meet other files.
  const std::vector<float> head = floats_in(bytes.substr(0, kEnoughToJudge * sizeof(float)));
  for (const std::size_t usual : {4, 5}) {
    if (head.size() < kFewestToJudge + columns ||
        roughness(head, usual) >= kClearly * roughness(head, columns))
      continue;
    source.warn(fmt::format("it looks like {} values a point, but --columns or data.columns names {}", usual,
                            columns));
    break;
  }
  return scan_of(matrix_table({}, bytes.size() / record, columns, false, bytes), source.columns);
}

}  // namespace

void require_few_raw_points(std::string_view head, std::uint64_t size, const ScanSource& source,
                            bool is_nuscenes) {
  if (is_text(head)) return;
  const std::size_t columns =
      source.columns.empty() ? columns_of(floats_in(head), size, is_nuscenes) : source.columns.size();
  require_few_enough(size / (columns * sizeof(float)));
}

PointCloud parse_raw_scan(std::string_view bytes, const ScanSource& source, bool is_nuscenes) {
  require(!is_text(bytes), "it holds text, but {}. If it is a table of points, name it .csv", kLayout);
  if (!source.columns.empty()) return with_named_columns(bytes, source);
  PointCloud cloud;
  cloud.values = floats_in(bytes);
  const std::size_t columns = columns_of(cloud.values, bytes.size(), is_nuscenes);
  require(!lies_by_fields(cloud.values),
          "it seems to hold all x, then all y, and so on, but needs a row for each point. Transpose it. If "
          "it has "
          "such rows, name its columns with --columns or data.columns");
  require(columns == 4 || columns == 5,
          "its {} bytes look like {} values a point, but {}. Name them with --columns or data.columns",
          bytes.size(), columns, kLayout);
  require(bytes.size() % (columns * sizeof(float)) == 0,
          "its size of {} bytes is no multiple of {}, but {}. If it was cut off, copy it again", bytes.size(),
          columns * sizeof(float), kLayout);
  if (columns == 5) cloud.fields.emplace_back(is_nuscenes ? "ring" : "column5");
  require_few_enough(cloud.size());
  cloud.drop_non_finite();
  return cloud;
}

}  // namespace lode
