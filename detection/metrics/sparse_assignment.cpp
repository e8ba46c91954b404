#include "metrics/sparse_assignment.h"

#include <numeric>
#include <utility>

namespace lode {

SparseAssignment::SparseAssignment(std::size_t columns, std::span<const Row> rows)
    : rows_(rows), cluster_of_(columns), place_of_(columns), clusters_(columns) {
  // Union and find. A cluster has the number of one of its columns.
  std::iota(cluster_of_.begin(), cluster_of_.end(), 0);
  const auto root_of = [&](std::size_t column) {
    while (cluster_of_[column] != column) {
      cluster_of_[column] = cluster_of_[cluster_of_[column]];
      column = cluster_of_[column];
    }
    return column;
  };
  for (const Row& row : rows) {
    for (const Gain& gain : row) cluster_of_[root_of(gain.column)] = root_of(row.front().column);
  }
  for (std::size_t column = 0; column < columns; ++column) {
    cluster_of_[column] = root_of(column);
    place_of_[column] = clusters_[cluster_of_[column]].columns++;
  }
  for (Cluster& cluster : clusters_) cluster.assignment = Assignment(cluster.columns);
}

void SparseAssignment::add_row(std::int64_t row) {
  if (rows_[row].empty()) return;
  Cluster& cluster = clusters_[cluster_of_[rows_[row].front().column]];
  std::vector<std::int64_t> gains(cluster.columns);
  for (const Gain& gain : rows_[row]) gains[place_of_[gain.column]] = gain.amount;
  cluster.assignment.add_row(std::move(gains));
  cluster.rows.push_back(row);
}

std::int64_t SparseAssignment::row_of(std::size_t column) const {
  const Cluster& cluster = clusters_[cluster_of_[column]];
  const std::int64_t row = cluster.assignment.row_of(place_of_[column]);
  return row < 0 ? -1 : cluster.rows[row];
}

}  // namespace lode
