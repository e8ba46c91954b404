#include <bit>

#include "scan.h"
#include "sites/column_hash.h"
#include "sites/layout.h"

int main() {
  const lode::Sites sites = the_voxels().sites;
  const lode::Layout layout = {1, lode::Triple::of(sites.grid(), 1)};
  fmt::print("{} of {} cells are occupied\n", sites.count(), sites.grid().count());

  const auto bits = static_cast<unsigned>(std::bit_width(static_cast<std::uint64_t>(sites.count())) + 1);
  std::vector<std::int64_t> slots(std::size_t{2} << bits, lode::ColumnHash::kEmpty);
  const lode::ColumnHash hash = {slots.data(), bits};

  // Rows of (frame, z, y, x).
  const std::vector<std::int64_t> cells = sites.coordinates().to_vector<std::int64_t>();
  std::vector<std::int64_t> columns;
  for (std::int64_t row = 0; row < sites.count(); ++row) {
    const std::int64_t column = layout.column(0, cells[4 * row + 2], cells[4 * row + 3]);
    if (!columns.empty() && columns.back() == column) continue;
    columns.push_back(column);
    hash.insert(column, row);
  }

  std::int64_t at_home = 0;
  for (const std::int64_t column : columns) at_home += slots[2 * hash.home(column)] == column ? 1 : 0;
  fmt::print("{} columns lie in {} slots, {} of them in the first that is tried\n", columns.size(),
             1U << bits, at_home);
  fmt::print("column {} begins at row {}, and column 0 at row {}\n", columns[1000], hash.find(columns[1000]),
             hash.find(0));
}
