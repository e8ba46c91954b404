// Bare float32 values: x, y, z, intensity and perhaps a fifth. There is no header, and a size that divides by
// 16 or 20 proves little, so the values themselves have a say.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "data/scan_formats.h"
#include "engine/check.h"

namespace lode {
namespace {

static_assert(std::endian::native == std::endian::little, "scans are little-endian");

constexpr std::string_view kLayout =
    "a .bin scan has 16 bytes a point, float32 x, y, z, intensity, or 20 with a fifth value";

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
  constexpr std::size_t kEnoughToJudge = 64;
  return bytes.size() >= kEnoughToJudge &&
         std::ranges::all_of(bytes.substr(0, 4 * kEnoughToJudge), [](char c) {
           return (c >= ' ' && c <= '~') || c == '\n' || c == '\r' || c == '\t';
         });
}

/// Nothing if there are too few values, or no number of columns stands out.
std::optional<std::size_t> apparent_columns(std::span<const float> all) {
  constexpr std::size_t kFewestToJudge = 200;
  constexpr std::size_t kEnoughToJudge = 8000;
  constexpr double kClearly = 0.7;
  if (all.size() < kFewestToJudge) return std::nullopt;
  const std::span<const float> values = all.first(std::min(all.size(), kEnoughToJudge));
  const auto absurd =
      std::ranges::count_if(values, [](float v) { return std::isfinite(v) && std::fabs(v) > 1e9F; });
  require(absurd * 10 < std::ssize(values),
          "many of its values exceed 1e9, so it holds float64, big-endian or other data, but {}. Convert it",
          kLayout);
  const double of_four = roughness(values, 4);
  // Not 8, which a sound scan resembles if its scanner takes two rows in turn.
  for (const std::size_t columns : {5, 3, 6, 7}) {
    if (all.size() % columns == 0 && roughness(values, columns) < kClearly * of_four) return columns;
  }
  return of_four < kClearly * roughness(values, 5) ? std::optional<std::size_t>(4) : std::nullopt;
}

}  // namespace

PointCloud parse_raw_scan(std::string_view bytes, bool is_nuscenes) {
  require(!is_text(bytes), "it holds text, but {}. If it is a table of points, name it .csv", kLayout);
  PointCloud cloud;
  cloud.values.resize(bytes.size() / sizeof(float));
  if (!cloud.values.empty())
    std::memcpy(cloud.values.data(), bytes.data(), cloud.values.size() * sizeof(float));

  const std::size_t by_size = is_nuscenes || (bytes.size() % 16 != 0 && bytes.size() % 20 == 0) ? 5 : 4;
  const bool is_whole = bytes.size() % sizeof(float) == 0;
  const std::size_t columns = is_whole ? apparent_columns(cloud.values).value_or(by_size) : by_size;
  require(columns == 4 || columns == 5,
          "its {} bytes look like {} values a point, but {}. Convert it to .npy", bytes.size(), columns,
          kLayout);
  require(bytes.size() % (columns * sizeof(float)) == 0,
          "its size of {} bytes is no multiple of {}, but {}. If it was cut off, copy it again", bytes.size(),
          columns * sizeof(float), kLayout);
  if (columns == 5) cloud.fields.emplace_back(is_nuscenes ? "ring" : "column5");
  cloud.drop_non_finite();
  require(cloud.size() <= kMaxScanPoints, "it has more than {} points, which is the limit", kMaxScanPoints);
  return cloud;
}

}  // namespace lode
