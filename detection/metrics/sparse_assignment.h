#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "metrics/assignment.h"

namespace lode {

/// An Assignment in which each row gains from few columns. Columns that no chain of rows joins cannot affect
/// one another, so each cluster is solved by itself.
class SparseAssignment {
 public:
  struct Gain {
    int column;
    std::int64_t amount;
  };
  using Row = std::vector<Gain>;

  /// The rows must outlive it. None of them takes part yet.
  SparseAssignment(std::size_t columns, std::span<const Row> rows);

  void add_row(std::int64_t row);
  /// -1 if it is single.
  std::int64_t row_of(std::size_t column) const;

 private:
  struct Cluster {
    std::size_t columns = 0;
    Assignment assignment{0};
    /// In the order in which they were added.
    std::vector<std::int64_t> rows;
  };

  std::span<const Row> rows_;
  /// For each column, its cluster and its number within that.
  std::vector<std::size_t> cluster_of_, place_of_;
  std::vector<Cluster> clusters_;
};

}  // namespace lode
