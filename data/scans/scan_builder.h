#pragma once

// What all formats share once their columns are known: the fields' names and order, the points that are not
// finite, and coordinates too large for a float.

#include <lode/data/point_cloud.h>

#include <span>
#include <string>
#include <vector>

#include "data/binary_table.h"
#include "data/text_table.h"

namespace lode {

/// x, y, z, intensity, column5, and so on.
std::vector<std::string> positional_names(std::size_t count);

class ScanBuilder {
 public:
  /// The file's names of its columns. One that is empty is left out.
  explicit ScanBuilder(const std::vector<std::string>& names);
  /// The same, with the units of x, y and z.
  explicit ScanBuilder(std::span<const TableColumn> columns);

  /// A value for each of the file's columns.
  void add(std::span<const double> row);
  void add(const TextTable::Row& row);
  PointCloud finish() &&;

 private:
  std::size_t file_columns_;
  /// For each field, its column in the file.
  std::vector<std::size_t> columns_;
  /// The metres in the units of x, y and z.
  std::vector<double> metres_ = {1, 1, 1};
  /// x, y, z and any intensity. A point is dropped if one of them is not finite; other fields then become 0.
  std::size_t essential_ = 3;
  PointCloud cloud_;
  /// [points, 3], before they are rounded to floats.
  std::vector<double> places_;
};

/// The columns as the user has named them. Fails unless there are `count`.
std::vector<TableColumn> named_columns(std::span<const std::string> names, std::size_t count);

void require_few_enough(std::uint64_t points);

/// Any `names` are the user's, and replace the table's own.
PointCloud scan_of(const BinaryTable& table, std::span<const std::string> names = {});

/// Whether what follows the points can be more of them. Some writers pad a file with zeros.
bool holds_points(std::string_view rest, std::uint64_t record_bytes);

/// Takes the next `count` rows.
PointCloud scan_of(RowReader& rows, const std::vector<std::string>& names, std::uint64_t count);

/// A size in a header.
std::uint64_t parse_count(const TextTable::Row& row, std::size_t field);

}  // namespace lode
