// A line for each point, perhaps below a title and a header.

#include <algorithm>

#include "data/scan_formats.h"
#include "engine/check.h"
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

}  // namespace

PointCloud parse_text_scan(std::string_view text) {
  constexpr std::size_t kLongestHeading = 100;
  RowReader rows(text);
  std::vector<TextTable::Row> heading;
  std::optional<TextTable::Row> first = rows.next();
  // A line of one number is the count of the points, as in .pts files.
  for (; first && (is_heading(*first) || first->fields.size() == 1) && heading.size() < kLongestHeading;
       first = rows.next())
    heading.push_back(*first);
  std::vector<std::string> names = header_among(heading, first ? &*first : nullptr);
  if (!first) {
    if (heading.empty() || !names.empty()) return {};
    fail("line {}: expected the numbers x, y and z, or a header that names them", heading.front().line);
  }

  std::optional<TextTable::Row> row = rows.next();
  const bool is_header = names.empty() && numbers_the_columns(*first, row);
  if (names.empty()) {
    const std::size_t unnamed = is_header && first->fields.front().empty() ? 1 : 0;
    names = positional_names(first->fields.size() - unnamed);
    names.insert(names.begin(), unnamed, "");
  }
  ScanBuilder builder(names);
  if (!is_header) builder.add(*first);
  for (; row; row = rows.next()) builder.add(*row);
  return std::move(builder).finish();
}

}  // namespace lode
