#include "runtime/thread_pool.h"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <utility>

namespace lode {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

constexpr milliseconds kPolling(1);  // Outlasts most gaps between two operations.

enum class Polled : std::uint8_t { holds, timed_out, lost_core };

/// Polls for a moment, since a sleeping thread takes long to wake.
template <class Condition>
Polled poll(const Condition& holds) {
  if (holds()) return Polled::holds;
  Clock::time_point now = Clock::now();
  for (const Clock::time_point end = now + kPolling; now < end;) {
    std::this_thread::yield();  // So that polling takes no time from whoever else wants this core.
    const Clock::time_point before = std::exchange(now, Clock::now());
    if (now - before > kPolling) return Polled::lost_core;
    if (holds()) return Polled::holds;
  }
  return Polled::timed_out;
}

/// A helper that shares its core is often stopped in the middle of a task, and the caller must then wait for
/// it. So one that loses its core again and again stays away, for longer each time.
class Backoff {
 public:
  void after_losing_core() {
    const bool is_again = Clock::now() - back_since_ < milliseconds(20);
    rest_ = is_again ? std::min(2 * rest_ + milliseconds(1), milliseconds(200)) : milliseconds(0);
    std::this_thread::sleep_for(rest_);
    back_since_ = Clock::now();
  }

 private:
  milliseconds rest_{0};
  Clock::time_point back_since_;
};

}  // namespace

template <class Condition>
void ThreadPool::Signal::wait(const Condition& holds) {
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
  const auto all_are_done = [&] { return done_ == joined; };
  if (poll(all_are_done) != Polled::holds) finished_.wait(all_are_done);
  is_busy_ = false;
}

void ThreadPool::serve() {
  const auto is_called = [&] { return open_seats_ > 0 || is_closing_; };
  Backoff backoff;
  while (!is_closing_) {
    const Polled polled = poll(is_called);
    if (polled == Polled::lost_core) backoff.after_losing_core();
    if (polled != Polled::holds) offered_.wait(is_called);
    int seat = open_seats_;
    if (seat == 0 || !open_seats_.compare_exchange_strong(seat, seat - 1)) continue;
    (*work_)(seat);
    ++done_;
    finished_.wake(1);
  }
}

}  // namespace lode
