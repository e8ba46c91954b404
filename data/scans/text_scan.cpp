// A line for each point, perhaps below a title and a header.

#include "data/scan_formats.h"
#include "engine/check.h"
#include "scans/scan_builder.h"

namespace lode {

PointCloud parse_text_scan(std::string_view text) {
  RowReader rows(text);
  std::optional<TextTable::Row> header;
  std::optional<TextTable::Row> row = rows.next();
  const std::int64_t first_line = row ? row->line : 0;
  // A line of one number is the count of the points, as in .pts files.
  for (; row && (is_heading(*row) || row->fields.size() == 1); row = rows.next()) {
    if (!column_names(*row).empty()) header = row;
  }
  require(row || header || first_line == 0,
          "line {}: expected the numbers x, y and z, or a header that names them", first_line);
  if (!row && !header) return {};

  const std::vector<std::string> names =
      header ? column_names(*header) : positional_names(row->fields.size());
  ScanBuilder builder(names);
  for (; row; row = rows.next()) builder.add(*row);
  return std::move(builder).finish();
}

}  // namespace lode
