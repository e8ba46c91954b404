#pragma once

#include <cstdint>
#include <vector>

namespace lode {

/// The Hungarian method, a row at a time. After each row, rows and columns are paired so that the sum of the
/// pairs' gains is the greatest. Either may stay single.
class Assignment {
 public:
  explicit Assignment(std::size_t columns);

  /// A gain for each column. None is negative, and a pair that would gain 0 is not made.
  void add_row(std::vector<std::int64_t> gains);
  /// -1 if it is single.
  std::int64_t row_of(std::size_t column) const;

 private:
  std::int64_t cost(std::int64_t row, std::size_t column) const;

  std::vector<std::vector<std::int64_t>> gains_;
  /// Each row brings a spare column that gains nothing, so that all rows can be paired.
  std::vector<std::int64_t> owners_;
  /// No pair costs less than the sum of its two prices, and a pair that is made costs just that.
  std::vector<std::int64_t> row_prices_;
  std::vector<std::int64_t> column_prices_;
};

}  // namespace lode
