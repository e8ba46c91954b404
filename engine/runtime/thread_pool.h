#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace lode {

/// Threads that help the caller if they are free in time. Unlike a barrier's, a helper that other programs
/// keep off its core holds nobody up, unless it is in the middle of the work.
class ThreadPool {
 public:
  ThreadPool() = default;
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  /// Calls work(seat) on up to `seats` threads at once, and waits for them. This thread has seat 0. The calls
  /// must share out the work among themselves, and may not throw. While the pool is busy, this thread works
  /// alone.
  void run(int seats, const std::function<void(int seat)>& work);

 private:
  /// A condition to sleep on, which costs the other side no lock while nobody sleeps.
  class Signal {
   public:
    template <class Condition>
    void wait(const Condition& holds);
    void wake(int count);

   private:
    std::mutex mutex_;
    std::condition_variable changed_;
    std::atomic<int> sleepers_ = 0;
  };

  void serve();

  std::atomic<bool> is_busy_ = false;
  std::atomic<bool> is_closing_ = false;
  const std::function<void(int)>* work_ = nullptr;
  /// The helpers that may still join in, and those that are done.
  std::atomic<int> open_seats_ = 0;
  std::atomic<int> done_ = 0;
  Signal offered_, finished_;
  // Last, so that the threads are joined before anything that they use is destroyed.
  std::vector<std::jthread> helpers_;
};

}  // namespace lode
