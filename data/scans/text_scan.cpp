// A line for each point, perhaps below a title and a header.

#include <algorithm>

#include "data/scan_formats.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "scans/scan_builder.h"

namespace lode {
namespace {

/// pandas calls unnamed columns 0, 1, 2 and so on, after an empty cell for its index.
bool numbers_the_columns(const TextTable::Row& row, const std::optional<TextTable::Row>& next) {
  const std::size_t first = row.fields.front().empty() ? 1 : 0;
  for (std::size_t field = first; field < row.fields.size(); ++field) {
    if (row.fields[field] != std::to_string(field - first)) return false;
  }
  const auto has_fraction = [](const std::string& field) { return field.find('.') != std::string::npos; };
  return first == 1 || (next && std::ranges::any_of(next->fields, has_fraction));
}

/// As in .pts files.
bool counts_the_points(const TextTable::Row& row) {
  return row.fields.size() == 1 && row.fields[0].find_first_not_of("0123456789") == std::string::npos;
}

/// A name without a unit takes that of the header.
std::vector<TableColumn> renamed(const TableHeader& header, std::size_t count, const ScanSource& source) {
  std::vector<TableColumn> columns = named_columns(source.columns, count);
  for (std::size_t index = 0; index < count && header.columns.size() == count; ++index) {
    if (columns[index].unit.empty()) columns[index].unit = header.columns[index].unit;
    if (header.columns[index].name == "x" && columns[index].name != "x")
      source.warn(
          fmt::format("its header calls column {} x, but --columns or data.columns renames it", index + 1));
  }
  return columns;
}

ScanBuilder builder_for(const TableHeader& header) {
  try {
    return ScanBuilder(header.columns);
  } catch (const Error& error) {
    fail("line {}: {}. Correct this header, or name the columns with --columns or data.columns", header.line,
         error.what());
  }
}

}  // namespace

PointCloud parse_text_scan(std::string_view text, const ScanSource& source) {
  RowReader rows(text);
  const TableHeader& header = rows.header();
  std::optional<TextTable::Row> first = rows.next();
  const std::int64_t top = first ? first->line : 0;
  while (first && (first->is_heading || counts_the_points(*first))) first = rows.next();
  if (!first && (top == 0 || header.line > 0)) return {};
  require(first && (header.line > 0 || has_digit(join(first->fields)) || parse_reading(first->fields[0])),
          "line {}: expected the numbers x, y and z, or a header that names them", first ? first->line : top);

  std::optional<TextTable::Row> row = rows.next();
  const bool is_numbering = header.line == 0 && numbers_the_columns(*first, row);
  ScanBuilder builder = [&] {
    if (!source.columns.empty()) return ScanBuilder(renamed(header, first->fields.size(), source));
    if (header.line > 0) return builder_for(header);
    if (header.doubtful_line > 0) {
      source.warn(
          fmt::format("line {} is taken for a title, and the first columns for x, y and z. If it is a "
                      "header, name the columns with --columns or data.columns",
                      header.doubtful_line));
    }
    const std::size_t unnamed = is_numbering && first->fields.front().empty() ? 1 : 0;
    std::vector<std::string> names = positional_names(first->fields.size() - unnamed);
    names.insert(names.begin(), unnamed, "");
    return ScanBuilder(names);
  }();
  if (!is_numbering) builder.add(*first);
  for (; row; row = rows.next()) builder.add(*row);
  return std::move(builder).finish();
}

}  // namespace lode
