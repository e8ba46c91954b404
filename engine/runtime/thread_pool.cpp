#include "runtime/thread_pool.h"

namespace lode {

void ThreadPool::run(int count, const std::function<void()>& work) {
  std::unique_lock lock(mutex_);
  if (work_ != nullptr) {
    lock.unlock();
    return work();
  }
  while (std::ssize(threads_) < count - 1)
    threads_.emplace_back([this](const std::stop_token& stop) { serve(stop); });
  work_ = &work;
  places_ = count - 1;
  lock.unlock();
  offered_.notify_all();
  work();

  lock.lock();
  places_ = 0;
  finished_.wait(lock, [&] { return working_ == 0; });
  work_ = nullptr;
}

void ThreadPool::serve(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (offered_.wait(lock, stop, [&] { return places_ > 0; })) {
    --places_;
    ++working_;
    const std::function<void()>& work = *work_;
    lock.unlock();
    work();
    lock.lock();
    if (--working_ == 0) finished_.notify_one();
  }
}

}  // namespace lode
