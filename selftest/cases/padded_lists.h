#pragma once

// Neighbours as the published networks hold them: a fixed number for each query, padded with the first.

#include <array>

#include "cases/suite.h"
#include "sparse/neighbours.h"

namespace lode::selftest {

struct PaddedLists {
  Array rows;     // [queries, capacity]: all -1 for a query that found nothing.
  Array offsets;  // [queries, capacity, 3].
  std::vector<std::int64_t> lengths;

  PaddedLists(std::int64_t queries, std::int64_t capacity);
  /// Adds a point to a query's list, unless that is full.
  void offer(std::int64_t query, double row, const std::array<double, 3>& offset);
};

/// Multiples of 1/8 in [-extent, extent].
Input eighths(Suite& suite, const Dims& shape, double extent);

/// Of two rows of three numbers.
std::array<double, 3> difference(const Array& a, std::int64_t a_row, const Array& b, std::int64_t b_row);
double squared_length(const std::array<double, 3>& offset);

/// Tests every point against every query [frames, n, 3].
PaddedLists ball_scan(const Array& positions, const Array& frames, const Array& queries, double radius,
                      std::int64_t capacity);

/// Keeps each point's distance from the samples, and updates all of them for each sample.
Array farthest_scan(const Array& positions, const Array& frames, std::int64_t frame_count,
                    std::int64_t count);

}  // namespace lode::selftest
