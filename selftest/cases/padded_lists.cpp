#include "cases/padded_lists.h"

#include <algorithm>

namespace lode::selftest {

PaddedLists::PaddedLists(std::int64_t queries, std::int64_t capacity)
    : rows({queries, capacity}), offsets({queries, capacity, 3}), lengths(queries) {
  std::ranges::fill(rows.values, -1);
}

void PaddedLists::offer(std::int64_t query, double row, const std::array<double, 3>& offset) {
  const std::int64_t capacity = rows.size(1);
  if (lengths[query] == capacity) return;
  const std::int64_t first = lengths[query]++;
  for (std::int64_t slot = first; slot < (first == 0 ? capacity : first + 1); ++slot) {
    rows.at({query, slot}) = row;
    for (int axis = 0; axis < 3; ++axis) offsets.at({query, slot, axis}) = offset[axis];
  }
}

Input eighths(Suite& suite, const Dims& shape, double extent) {
  const auto most = static_cast<std::int64_t>(8 * extent);
  Input input = suite.integers(shape, -most, most + 1, Input::Role::constant);
  for (double& value : input.array.values) value /= 8;
  return input;
}

std::array<double, 3> difference(const Array& a, std::int64_t a_row, const Array& b, std::int64_t b_row) {
  return {a[3 * a_row] - b[3 * b_row], a[3 * a_row + 1] - b[3 * b_row + 1],
          a[3 * a_row + 2] - b[3 * b_row + 2]};
}

double squared_length(const std::array<double, 3>& offset) {
  return offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2];
}

PaddedLists ball_scan(const Array& positions, const Array& frames, const Array& queries, double radius,
                      std::int64_t capacity) {
  PaddedLists lists(queries.count() / 3, capacity);
  for (std::int64_t query = 0; query < lists.rows.size(0); ++query) {
    const std::int64_t frame = query / queries.size(1);
    for (std::int64_t row = 0; row < frames.count(); ++row) {
      const std::array<double, 3> offset = difference(positions, row, queries, query);
      if (frames[row] == static_cast<double>(frame) && squared_length(offset) < radius * radius)
        lists.offer(query, static_cast<double>(row), offset);
    }
  }
  return lists;
}

Array farthest_scan(const Array& positions, const Array& frames, std::int64_t frame_count,
                    std::int64_t count) {
  Array samples({frame_count, count});
  for (std::int64_t frame = 0; frame < frame_count; ++frame) {
    std::vector<double> distances;
    for (const double own : frames.values)
      distances.push_back(own == static_cast<double>(frame) ? HUGE_VAL : -1);
    const std::int64_t size = std::ranges::count(distances, HUGE_VAL);
    for (std::int64_t taken = 0; taken < count; ++taken) {
      if (taken >= size) {
        samples.at({frame, taken}) = size == 0 ? -1 : samples.at({frame, taken % size});
        continue;
      }
      const std::int64_t best = std::ranges::max_element(distances) - distances.begin();
      samples.at({frame, taken}) = static_cast<double>(best);
      for (std::int64_t row = 0; row < frames.count(); ++row)
        distances[row] =
            std::min(distances[row], squared_length(difference(positions, row, positions, best)));
    }
  }
  return samples;
}

}  // namespace lode::selftest
