#include "runtime/thread_pool.h"

#include <chrono>

namespace lode {

template <class Condition>
void ThreadPool::Signal::wait(const Condition& holds) {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds kPolling(1);  // Outlasts most gaps between two operations.
  for (const Clock::time_point end = Clock::now() + kPolling; Clock::now() < end;) {
    if (holds()) return;
    std::this_thread::yield();  // So that polling takes no time from whoever else wants this core.
  }
  std::unique_lock lock(mutex_);
  ++sleepers_;
  changed_.wait(lock, holds);
  --sleepers_;
}

// A sleeper is counted before it looks at the condition, so one of the two sides sees the other.
void ThreadPool::Signal::wake(int count) {
  const int sleepers = sleepers_;
  if (sleepers == 0) return;
  {
    const std::scoped_lock until_asleep(mutex_);
  }
  if (count >= sleepers) return changed_.notify_all();
  for (int woken = 0; woken < count; ++woken) changed_.notify_one();
}

ThreadPool::~ThreadPool() {
  is_closing_ = true;
  offered_.wake(static_cast<int>(helpers_.size()));
}

void ThreadPool::run(int seats, const std::function<void(int)>& work) {
  if (seats <= 1 || is_busy_.exchange(true)) return work(0);
  try {
    while (std::ssize(helpers_) < seats - 1) helpers_.emplace_back([this] { serve(); });
  } catch (...) {
    is_busy_ = false;
    throw;
  }
  work_ = &work;
  done_ = 0;
  open_seats_ = seats - 1;
  offered_.wake(seats - 1);
  work(0);

  const int joined = seats - 1 - open_seats_.exchange(0);
  if (done_ != joined) finished_.wait([&] { return done_ == joined; });
  is_busy_ = false;
}

void ThreadPool::serve() {
  while (!is_closing_) {
    offered_.wait([&] { return open_seats_ > 0 || is_closing_; });
    int seat = open_seats_;
    if (seat == 0 || !open_seats_.compare_exchange_strong(seat, seat - 1)) continue;
    (*work_)(seat);
    ++done_;
    finished_.wake(1);
  }
}

}  // namespace lode
