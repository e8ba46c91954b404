#pragma once

#include <algorithm>
#include <cstdint>

namespace lode {

constexpr std::int64_t divide_up(std::int64_t count, std::int64_t size) {
  return (count + size - 1) / size;
}
constexpr std::int64_t round_up(std::int64_t count, std::int64_t size) {
  return divide_up(count, size) * size;
}

namespace detail {
void run_tasks(std::int64_t count, void (*run)(const void* task, std::int64_t index), const void* task);
}

/// Calls task(i) for each i in [0, count) on the CPU's threads, in any order.
template <class Task>
void parallel_tasks(std::int64_t count, const Task& task) {
  detail::run_tasks(
      count, [](const void* erased, std::int64_t index) { (*static_cast<const Task*>(erased))(index); },
      &task);
}

/// Calls task(begin, end) for each piece of [0, count). The pieces depend on `size` alone, not on the
/// threads.
template <class Task>
void parallel_ranges(std::int64_t count, std::int64_t size, const Task& task) {
  parallel_tasks(divide_up(count, size),
                 [&](std::int64_t piece) { task(piece * size, std::min(count, (piece + 1) * size)); });
}

}  // namespace lode
