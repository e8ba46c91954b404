#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace lode {

/// Takes the place of OpenMP in a build without it.
class ThreadPool {
 public:
  /// Calls `work` on up to `count` threads at once, of which this is one, and waits for them. The calls must
  /// share out the work among themselves, and may not throw. While the pool is busy, this thread works alone.
  void run(int count, const std::function<void()>& work);

 private:
  void serve(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any offered_;
  std::condition_variable finished_;
  /// Null while the pool is idle.
  const std::function<void()>* work_ = nullptr;
  /// The threads that may still join in, and those that have and are not done.
  int places_ = 0;
  int working_ = 0;
  // Last, so that the threads are stopped and joined before anything that they use is destroyed.
  std::vector<std::jthread> threads_;
};

}  // namespace lode
