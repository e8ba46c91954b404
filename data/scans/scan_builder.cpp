#include "scans/scan_builder.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <utility>

#include "data/scan_formats.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "formats/problems.h"
#include "formats/table_header.h"

namespace lode {
namespace {

/// Each field's own name comes first, and wins over the others.
const std::vector<std::vector<std::string>> kSynonyms = {
    {"x", "points:0", "points_m_xyz:0", "easting"},
    {"y", "points:1", "points_m_xyz:1", "northing"},
    {"z", "points:2", "points_m_xyz:2", "elevation", "height"},
    {"intensity", "scalar_intensity", "intensities", "i", "reflectance", "scalar_reflectance", "reflectivity",
     "remission", "signal"},
    {"ring", "laser_number", "laser_id", "channel"},
    {"time", "t", "timestamp", "gps_time"}};

std::vector<std::string> canonical_names(std::vector<std::string> names) {
  for (std::string& name : names) {
    if (!name.empty()) name = folded_name(name);
    // Lode's own field of that name marks virtual points.
    if (name == "source") name = "source_id";
  }
  for (const std::vector<std::string>& synonyms : kSynonyms) {
    for (const std::string& synonym : synonyms) {
      const auto found = std::ranges::find(names, synonym);
      if (found == names.end()) continue;
      *found = synonyms.front();
      break;
    }
  }
  return names;
}

template <class Columns>
std::vector<std::string> names_of(const Columns& columns) {
  std::vector<std::string> names;
  for (const auto& column : columns) names.push_back(column.name);
  return names;
}

/// Zero for a scan around its sensor. For one on a map: its middle, at about the height of the ground.
Vector3 origin_of(const std::vector<double>& places) {
  constexpr std::size_t kSamples = 1000;
  const std::size_t points = places.size() / 3;
  if (points == 0) return {};
  const auto quantile = [&](std::size_t axis, std::size_t divisor) {
    std::vector<double> values;
    for (std::size_t point = 0; point < points; point += points / kSamples + 1)
      values.push_back(places[3 * point + axis]);
    std::ranges::sort(values);
    return std::round(values[values.size() / divisor]);
  };
  const Vector3 middle = {quantile(0, 2), quantile(1, 2), quantile(2, 10)};
  return std::max(std::fabs(middle.x), std::fabs(middle.y)) > kFarthestSensor ? middle : Vector3();
}

}  // namespace

std::vector<std::string> positional_names(std::size_t count) {
  std::vector<std::string> names = PointCloud().fields;
  while (names.size() < std::min<std::size_t>(count, kMaxColumns + 1))
    names.push_back(fmt::format("column{}", names.size() + 1));
  names.resize(std::min(count, names.size()));
  return names;
}

void require_few_enough(std::uint64_t points) {
  require(points <= kMaxScanPoints, "it has {} points, but the limit is {}. Cut it into tiles", points,
          kMaxScanPoints);
}

std::vector<TableColumn> named_columns(std::span<const std::string> names, std::size_t count) {
  require(names.size() == count,
          "it has {} columns, but --columns or data.columns names {}. Call those that "
          "are to be left out _",
          count, names.size());
  std::vector<TableColumn> columns;
  for (const std::string& name : names) columns.push_back(name == "_" ? TableColumn() : column_called(name));
  return columns;
}

bool holds_points(std::string_view rest, std::uint64_t record_bytes) {
  return rest.size() >= record_bytes &&
         rest.find_first_not_of(std::string_view("\0\r\n ", 4)) != std::string_view::npos;
}

ScanBuilder::ScanBuilder(const std::vector<std::string>& names) : file_columns_(names.size()) {
  require(names.size() <= kMaxColumns, "a point has more than {} values, which is the limit", kMaxColumns);
  std::vector<std::string> known = canonical_names(names);
  cloud_.fields.clear();
  const auto take = [&](const std::string& name) {
    const auto found = std::ranges::find(known, name);
    if (found == known.end()) return false;
    require(std::count(found, known.end(), name) == 1, "it has two fields called '{:.40}'", name);
    columns_.push_back(found - known.begin());
    cloud_.fields.push_back(std::exchange(*found, ""));
    return true;
  };
  for (const char* axis : {"x", "y", "z"}) {
    if (!take(axis)) fail("it has no field {}, only [{:.200}]. A point needs x, y and z", axis, join(names));
  }
  if (take("intensity")) ++essential_;
  for (const std::string& name : std::vector(known)) {
    if (!name.empty()) take(name);
  }
}

ScanBuilder::ScanBuilder(std::span<const TableColumn> columns) : ScanBuilder(names_of(columns)) {
  metres_ = metres_in(std::array{columns[columns_[0]], columns[columns_[1]], columns[columns_[2]]});
}

void ScanBuilder::add(std::span<const double> row) {
  const auto is_finite = [&](std::size_t column) { return std::fabs(row[column]) <= FLT_MAX; };
  if (!std::ranges::all_of(std::span(columns_).first(essential_), is_finite)) {
    ++cloud_.non_finite;
    return;
  }
  for (int axis = 0; axis < 3; ++axis) places_.push_back(row[columns_[axis]] * metres_[axis]);
  for (const std::size_t column : columns_)
    cloud_.values.push_back(is_finite(column) ? static_cast<float>(row[column]) : 0);
  require_few_enough(places_.size() / 3);
}

void ScanBuilder::add(const TextTable::Row& row) {
  require(row.fields.size() == file_columns_, "line {}: found {} values, but a point has {}", row.line,
          row.fields.size(), file_columns_);
  std::vector<double> values(file_columns_);
  for (std::size_t field = 0; field < columns_.size(); ++field) {
    const std::string& text = row.fields[columns_[field]];
    const std::optional<double> value = parse_reading(text);
    require(value || field >= essential_, "line {}: field {} ({}) is '{:.40}', but must be a number",
            row.line, columns_[field] + 1, cloud_.fields[field], text);
    values[columns_[field]] = value.value_or(0);
  }
  add(values);
}

PointCloud ScanBuilder::finish() && {
  cloud_.origin = origin_of(places_);
  const std::array origin = {cloud_.origin.x, cloud_.origin.y, cloud_.origin.z};
  for (std::size_t index = 0; index < places_.size(); ++index)
    cloud_.row(static_cast<std::int64_t>(index / 3))[index % 3] =
        narrowed(places_[index] - origin[index % 3]);
  cloud_.drop_non_finite();
  return std::move(cloud_);
}

PointCloud make_scan(std::span<const double> values, std::int64_t columns,
                     const std::vector<std::string>& names) {
  require(columns >= 3 && std::ssize(values) % columns == 0,
          "the scan: {} values do not make rows of {}, with x, y and z among them", values.size(), columns);
  require(names.empty() || std::ssize(names) == columns, "the scan: it has {} columns, but {} names", columns,
          names.size());
  return naming_errors("the scan", [&] {
    ScanBuilder builder(names.empty() ? positional_names(columns) : names);
    for (std::size_t start = 0; start < values.size(); start += columns)
      builder.add(values.subspan(start, columns));
    return std::move(builder).finish();
  });
}

PointCloud scan_of(const BinaryTable& table, std::span<const std::string> names) {
  require_few_enough(table.rows);
  std::vector<double> values(table.columns.size());
  ScanBuilder builder =
      names.empty() ? ScanBuilder(names_of(table.columns)) : ScanBuilder(named_columns(names, values.size()));
  for (std::uint64_t row = 0; row < table.rows; ++row) {
    for (std::size_t column = 0; column < values.size(); ++column) values[column] = table.at(row, column);
    builder.add(values);
  }
  return std::move(builder).finish();
}

PointCloud scan_of(RowReader& rows, const std::vector<std::string>& names, std::uint64_t count) {
  require_few_enough(count);
  ScanBuilder builder(names);
  for (std::uint64_t done = 0; done < count; ++done) {
    const std::optional<TextTable::Row> row = rows.next();
    require(row.has_value(), "it is cut off: its header announces {} points, but {} follow", count, done);
    builder.add(*row);
  }
  return std::move(builder).finish();
}

std::uint64_t parse_count(const TextTable::Row& row, std::size_t field) {
  constexpr double kLargest = 1e18;
  const double value = field < row.fields.size() ? parse_number(row.fields[field]).value_or(-1) : -1;
  require(value >= 0 && value <= kLargest && value == std::floor(value),
          "line {}: field {} must be a whole number from 0 to {:g}", row.line, field + 1, kLargest);
  return static_cast<std::uint64_t>(value);
}

}  // namespace lode
