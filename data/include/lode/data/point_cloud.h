#pragma once

#include <lode/data/calibration.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// Points in the LiDAR frame, in metres.
struct PointCloud {
  /// The names of the columns. The first three are always x, y and z.
  std::vector<std::string> fields = {"x", "y", "z", "intensity"};
  /// [size(), width()], row by row.
  std::vector<float> values;
  /// How many points drop_non_finite has removed.
  std::int64_t non_finite = 0;
  /// A point's place in its file is its x, y and z plus this. It is zero unless the file is in a map's
  /// coordinates, which are too large for a float.
  Vector3 origin;

  std::int64_t width() const { return static_cast<std::int64_t>(fields.size()); }
  std::int64_t size() const { return static_cast<std::int64_t>(values.size()) / width(); }
  float* row(std::int64_t index) { return values.data() + index * width(); }
  const float* row(std::int64_t index) const { return values.data() + index * width(); }
  std::optional<std::int64_t> column(std::string_view field) const;

  /// Keeps the points for which `keep(const float* row)` holds. It sees each point once, in order.
  template <class Predicate>
  void keep_if(Predicate keep) {
    const std::size_t columns = fields.size();
    std::size_t end = 0;
    for (std::size_t start = 0; start < values.size(); start += columns) {
      if (!keep(static_cast<const float*>(&values[start]))) continue;
      for (std::size_t i = 0; i < columns; ++i) values[end++] = values[start + i];
    }
    values.resize(end);
  }

  /// Removes and counts the points that hold a NaN or an infinity.
  void drop_non_finite();
};

/// The most points that a scan may hold.
inline constexpr std::int64_t kMaxScanPoints = 50'000'000;

/// Reads a PCD, PLY, LAS, NPY, text or raw `.bin` file, and drops the points that are not finite. The fields
/// are x, y, z, then intensity if there is one, then any others. A scan may be empty.
PointCloud read_scan(const std::filesystem::path& path);

/// The same, with a name for each column of a text file, a `.bin` file or a NumPy matrix, in place of any
/// header:
/// {"time", "x(mm)", "y(mm)", "z(mm)", "_"}. A column called `_` is left out. With no names it is read_scan.
PointCloud read_scan_as(const std::filesystem::path& path, const std::vector<std::string>& columns);

/// A scan from a table in memory, row by row, exactly as read_scan would read it from a file. Without `names`
/// the columns are x, y, z, intensity, column5 and so on.
PointCloud make_scan(std::span<const double> values, std::int64_t columns,
                     const std::vector<std::string>& names = {});

/// The scans that a path stands for: the file itself, or those in the folder in order of name.
std::vector<std::filesystem::path> find_scans(const std::filesystem::path& file_or_folder);

}  // namespace lode
