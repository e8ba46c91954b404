#include "formats/table_header.h"

#include <algorithm>
#include <map>
#include <numbers>

#include "engine/check.h"

namespace lode {
namespace {

using Columns = std::vector<TableColumn>;

std::string unit_in(std::string_view text) {
  if (text.find_first_of("([") == 0) text = trimmed(text.substr(1, text.find_first_of(")]") - 1));
  return text.empty() ? "" : folded_name(text);
}

std::optional<double> metres_in(std::string unit) {
  static const std::map<std::string, double> metres = {
      {"m", 1},       {"meter", 1},         {"metre", 1},         {"cm", 0.01},    {"centimeter", 0.01},
      {"mm", 1e-3},   {"millimeter", 1e-3}, {"millimetre", 1e-3}, {"km", 1000},    {"centimetre", 0.01},
      {"ft", 0.3048}, {"feet", 0.3048},     {"in", 0.0254},       {"inch", 0.0254}};
  if (unit.size() > 5 && unit.ends_with('s')) unit.pop_back();
  return metres.contains(unit) ? std::optional(metres.at(unit)) : std::nullopt;
}

Columns columns_of(const HeadingLine& line) {
  Columns columns;
  for (const std::string& field : line.fields) {
    const bool may_be_unit = !line.has_cells || metres_in(unit_in(field));
    if (may_be_unit && !columns.empty() && field.find_first_of("([") == 0) {
      columns.back().unit = unit_in(field);
    } else {
      columns.push_back(column_called(field));
    }
  }
  return columns;
}

bool has_any(std::span<const TableColumn> columns, std::initializer_list<std::string_view> names) {
  return std::ranges::any_of(columns, [&](const auto& each) { return std::ranges::count(names, each.name); });
}

/// Whether it has words that no title has, such as px, py and pz.
bool names_columns(const Columns& columns) {
  const auto is_first_axis = [&](const TableColumn& column) {
    const std::size_t at = column.name.rfind('x');
    const auto has = [&](const char* axis) {
      return has_any(columns, {std::string(column.name).replace(at, 1, axis)});
    };
    return at != std::string::npos && has("y") && has("z");
  };
  return has_any(columns, {"t", "time", "timestamp", "intensity", "azimuth", "lat", "latitude", "yaw"}) ||
         std::ranges::any_of(std::span(columns).first(std::min<std::size_t>(columns.size(), 100)),
                             is_first_axis);
}

}  // namespace

TableColumn column_called(std::string_view text) {
  if (text.starts_with("//")) text.remove_prefix(2);
  const std::size_t bracket = std::min(text.find_first_of("([", 1), text.size());
  const std::string_view name = trimmed(text.substr(0, bracket));
  return {name.empty() ? "" : folded_name(name), unit_in(text.substr(bracket))};
}

TableHeader header_among(std::span<const HeadingLine> lines, std::size_t filled, std::size_t cells) {
  const auto is_length = [](const std::string& field) { return metres_in(unit_in(field)).has_value(); };
  const auto is_number = [](const std::string& field) { return parse_number(field).has_value(); };
  TableHeader header;
  bool names_x = false;
  for (const HeadingLine& line : lines) {
    Columns columns = columns_of(line);
    // In "#,x,y,z" the # may name a column of row numbers, or none.
    if (cells > 0 && columns.size() > (line.is_comment ? filled : cells) && columns[0].name.empty())
      columns.erase(columns.begin());
    const std::size_t size = columns.size();
    // As ParaView, CloudCompare, surveyors and labelling scripts call it.
    if (has_any(columns, {"x", "points:0", "points_m_xyz:0", "easting", "cx", "center_x"})) {
      // A comment may be prose that only mentions x. Only some boxes have a score.
      const std::size_t most = cells + (has_any({&columns.back(), 1}, {"score", "confidence"}) ? 1 : 0);
      if (line.is_comment && cells > 0 && (size + 1 < filled || size > most)) continue;
      header = {std::move(columns), line.line, line.line};
      names_x = true;
    } else if (header.line > 0 && std::ranges::count_if(line.fields, is_length) >= 3) {
      for (std::size_t index = 0; index < std::min(line.fields.size(), header.columns.size()); ++index)
        header.columns[index].unit = unit_in(line.fields[index]);
      header.last_line = line.line;
    } else if (!names_x && size >= 3 && size + 1 >= filled && size <= cells + 1) {
      const bool fits = size >= filled && size <= cells;
      const bool is_row = line.has_cells && !line.is_comment;
      const bool may_be_names = fits && std::ranges::none_of(line.fields, is_number);
      if (may_be_names && header.line == 0) header.doubtful_line = line.line;
      if (names_columns(columns) ? fits || is_row : may_be_names && is_row)
        header = {std::move(columns), line.line, line.line};
    }
  }
  return header;
}

std::vector<double> metres_in(std::span<const TableColumn> lengths) {
  const auto bare = std::ranges::find(lengths, "", &TableColumn::unit);
  std::vector<double> factors;
  for (const auto& [name, unit] : lengths) {
    const std::optional<double> metres = unit.empty() ? 1 : metres_in(unit);
    require(metres.has_value(), "the unit of {:.40} is '{:.40}', but must be m, cm, mm, km, ft or in", name,
            unit);
    if (metres != 1 && bare != lengths.end())
      fail("{:.40} is in {}, but {:.40} has no unit. Give each length its unit", name, unit, bare->name);
    factors.push_back(*metres);
  }
  return factors;
}

double radians_in(const TableColumn& angle) {
  if (angle.unit.starts_with("deg") || angle.unit == "°") return std::numbers::pi / 180;
  require(angle.unit.empty() || angle.unit.starts_with("rad"),
          "the unit of {:.40} is '{:.40}', but must be rad or deg", angle.name, angle.unit);
  return 1;
}

}  // namespace lode
