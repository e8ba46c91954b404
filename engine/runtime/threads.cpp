#include <lode/engine/detail/threads.h>

#include <lode/engine/device.h>
#include <pthread.h>
#include <sched.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <utility>

#include "engine/background.h"
#include "engine/check.h"
#include "runtime/thread_pool.h"

namespace lode {
namespace {

constexpr int kMaxThreads = 1024;

/// Those that this process may run on, which `taskset` and mpirun narrow.
int count_cores() {
#ifdef __linux__
  if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

int cores() {
  static const int count = count_cores();
  return count;
}

// Clusters and job scripts limit every numerical library with this variable.
int default_thread_count() {
  const char* const limit = std::getenv("OMP_NUM_THREADS");
  const std::int64_t asked = limit != nullptr ? std::strtol(limit, nullptr, 10) : 0;
  return static_cast<int>(std::min<std::int64_t>(asked > 0 ? asked : cores(), kMaxThreads));
}

std::atomic<int>& chosen_threads() {
  static std::atomic<int> count = default_thread_count();
  return count;
}

/// Tasks that a task starts run on its own thread, and so do those of background work.
thread_local bool works_alone = false;
std::atomic<int> background_threads = 0;

// A forked child has none of the threads, so it leaves their pool untouched and starts its own. No pool is
// destroyed, since static objects may compute to the last.
ThreadPool& pool() {
  static ThreadPool* current = [] {
    pthread_atfork(nullptr, nullptr, [] {
      current = new ThreadPool;
      background_threads = 0;
    });
    return new ThreadPool;
  }();
  return *current;
}

/// A run of neighbouring tasks, which share data. Each has its own cache line.
struct alignas(64) Share {
  std::atomic<std::int64_t> next;
  std::int64_t end;
};

}  // namespace

int thread_count() {
  return chosen_threads();
}

void set_thread_count(int count) {
  require(count >= 1 && count <= kMaxThreads, "the number of threads must be from 1 to {}, not {}",
          kMaxThreads, count);
  chosen_threads() = count;
}

BackgroundScope::BackgroundScope() : worked_alone_(std::exchange(works_alone, true)) {
  ++background_threads;
}

BackgroundScope::~BackgroundScope() {
  --background_threads;
  works_alone = worked_alone_;
}

void detail::run_tasks(std::int64_t count, void (*run)(const void*, std::int64_t), const void* task) {
  const int free_cores = std::max(thread_count(), cores()) - background_threads;
  const auto seats = static_cast<int>(std::min<std::int64_t>({count, thread_count(), free_cores}));
  if (seats <= 1 || works_alone) {
    for (std::int64_t index = 0; index < count; ++index) run(task, index);
    return;
  }
  // Each thread begins with a share of its own, and then helps with the others.
  std::array<Share, 64> shares;
  const int used = std::min<int>(seats, shares.size());
  for (int share = 0; share < used; ++share) {
    shares[share].next.store(count * share / used, std::memory_order_relaxed);
    shares[share].end = count * (share + 1) / used;
  }
  std::exception_ptr failure;
  std::mutex failure_mutex;
  const auto work = [&](int seat) {
    works_alone = true;
    for (int turn = 0; turn < used; ++turn) {
      Share& share = shares[(seat + turn) % used];
      for (std::int64_t index = 0; (index = share.next++) < share.end;) {
        try {
          run(task, index);
        } catch (...) {
          const std::scoped_lock lock(failure_mutex);
          failure = std::current_exception();
        }
      }
    }
    works_alone = false;
  };
  pool().run(seats, std::cref(work));
  if (failure) std::rethrow_exception(failure);
}

}  // namespace lode
