#include "engine/threads.h"

#include <lode/engine/device.h>

#include <atomic>
#include <exception>
#include <mutex>

#include "engine/check.h"

#ifdef _OPENMP
#include <omp.h>
#else
#include "runtime/thread_pool.h"
#endif

namespace lode {
namespace {

constexpr int kMaxThreads = 1024;

// for_each_index calls body(i), which may not throw, for each i in [0, count). A thread takes `batch` at a
// time.
#ifdef _OPENMP
int default_thread_count() {
  return omp_get_max_threads();
}

template <class Body>
void for_each_index(std::int64_t count, std::int64_t batch, const Body& body) {
#pragma omp parallel for schedule(dynamic, batch) num_threads(thread_count())
  for (std::int64_t index = 0; index < count; ++index) body(index);
}
#else
int default_thread_count() {
  return std::clamp(static_cast<int>(std::thread::hardware_concurrency()), 1, kMaxThreads);
}

template <class Body>
void for_each_index(std::int64_t count, std::int64_t batch, const Body& body) {
  static ThreadPool pool;
  std::atomic<std::int64_t> next = 0;
  pool.run(thread_count(), [&] {
    for (std::int64_t first = 0; (first = next.fetch_add(batch)) < count;) {
      for (std::int64_t index = first; index < std::min(count, first + batch); ++index) body(index);
    }
  });
}
#endif

/// Tasks that a task starts run on its own thread.
thread_local bool is_within_task = false;

std::atomic<int>& chosen_threads() {
  static std::atomic<int> count = default_thread_count();
  return count;
}

}  // namespace

int thread_count() {
  return chosen_threads();
}

void set_thread_count(int count) {
  require(count >= 1 && count <= kMaxThreads, "the number of threads must be from 1 to {}, not {}",
          kMaxThreads, count);
  chosen_threads() = count;
}

void detail::run_tasks(std::int64_t count, void (*run)(const void*, std::int64_t), const void* task) {
  if (count <= 1 || thread_count() == 1 || is_within_task) {
    for (std::int64_t index = 0; index < count; ++index) run(task, index);
    return;
  }
  std::exception_ptr failure;
  std::mutex failure_mutex;
  // Neighbouring tasks share data, so a thread takes a few at a time, but few enough that a slow thread
  // holds nobody up for long.
  for_each_index(count, divide_up(count, std::int64_t{16} * thread_count()), [&](std::int64_t index) {
    is_within_task = true;
    try {
      run(task, index);
    } catch (...) {
      const std::scoped_lock lock(failure_mutex);
      failure = std::current_exception();
    }
    is_within_task = false;
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace lode
