#pragma once

// Tells a table's header from its titles, and reads the names and units in it.

#include "data/text_table.h"

namespace lode {

/// A line of words above the first row of numbers.
struct HeadingLine {
  std::int64_t line;
  std::vector<std::string> fields;
  /// NumPy writes a header as a comment.
  bool is_comment;
  /// Whether the table's own comma, semicolon or tab parts it.
  bool has_cells;
};

/// The first row of numbers has `cells`, of which `filled` are not empty. Both are 0 if there is none.
TableHeader header_among(std::span<const HeadingLine> lines, std::size_t filled, std::size_t cells);

/// From "X (mm)" or "x[mm]".
TableColumn column_called(std::string_view text);

/// The metres in each column's unit. Fails for an unknown one, and if only some columns have another than m.
std::vector<double> metres_in(std::span<const TableColumn> lengths);
double radians_in(const TableColumn& angle);

}  // namespace lode
