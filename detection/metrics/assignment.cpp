#include "metrics/assignment.h"

#include <limits>
#include <utility>

namespace lode {

Assignment::Assignment(std::size_t columns) : owners_(columns, -1), column_prices_(columns) {}

std::int64_t Assignment::cost(std::int64_t row, std::size_t column) const {
  return column < gains_[row].size() ? -gains_[row][column] : 0;
}

std::int64_t Assignment::row_of(std::size_t column) const {
  return owners_[column] >= 0 && cost(owners_[column], column) < 0 ? owners_[column] : -1;
}

// Dijkstra's search for the cheapest chain of takeovers that ends in a free column.
void Assignment::add_row(std::vector<std::int64_t> gains) {
  const std::int64_t newcomer = std::ssize(gains_);
  gains_.push_back(std::move(gains));
  row_prices_.push_back(0);
  owners_.push_back(-1);
  column_prices_.push_back(0);

  const std::int64_t columns = std::ssize(owners_);
  std::vector<std::int64_t> slack(columns, std::numeric_limits<std::int64_t>::max());
  std::vector<std::int64_t> reached_from(columns, -1);
  std::vector<bool> is_settled(columns);
  std::int64_t last = -1;
  for (std::int64_t row = newcomer; row >= 0; row = owners_[last]) {
    std::int64_t nearest = -1;
    for (std::int64_t column = 0; column < columns; ++column) {
      if (is_settled[column]) continue;
      if (const std::int64_t excess = cost(row, column) - row_prices_[row] - column_prices_[column];
          excess < slack[column]) {
        slack[column] = excess;
        reached_from[column] = last;
      }
      if (nearest < 0 || slack[column] < slack[nearest]) nearest = column;
    }
    const std::int64_t step = slack[nearest];
    row_prices_[newcomer] += step;
    for (std::int64_t column = 0; column < columns; ++column) {
      if (is_settled[column]) row_prices_[owners_[column]] += step;
      (is_settled[column] ? column_prices_ : slack)[column] -= step;
    }
    last = nearest;
    is_settled[last] = true;
  }
  for (; last >= 0; last = reached_from[last])
    owners_[last] = reached_from[last] >= 0 ? owners_[reached_from[last]] : newcomer;
}

}  // namespace lode
