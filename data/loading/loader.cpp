#include "data/loader.h"

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <future>
#include <mutex>
#include <numeric>
#include <thread>

#include "engine/background.h"
#include "engine/check.h"

namespace lode {

std::int64_t LoaderSchedule::frame_at(std::int64_t step, std::int64_t slot, std::int64_t frames) const {
  const std::int64_t position = step * slots + slot;
  std::vector<std::int64_t> order(frames);
  std::iota(order.begin(), order.end(), 0);
  RandomStream(RandomKey(seed).fork("frame order").fork(stage).fork(position / frames)).shuffle(order);
  return order[position % frames];
}

Sample LoaderSchedule::sample_at(std::int64_t step, std::int64_t slot, const SampleSource& source) const {
  const RandomKey key = RandomKey(seed).fork("sample").fork(stage).fork(step).fork(slot);
  return source.sample(frame_at(step, slot, source.size()), key,
                       static_cast<double>(step) / static_cast<double>(steps));
}

/// Keeps a fixed number of samples ordered, so memory is bounded. Workers take the orders first come, first
/// served.
class Loader::Prefetcher {
 public:
  Prefetcher(const SampleSource& source, const LoaderSchedule& schedule, std::int64_t first_step, int workers)
      : source_(source), schedule_(schedule), position_(first_step * schedule.own_slots()) {
    for (std::int64_t i = 0; i < 2 * std::max<std::int64_t>(schedule.own_slots(), workers); ++i) order_one();
    for (int i = 0; i < workers; ++i)
      workers_.emplace_back([this](const std::stop_token& stop) { work(stop); });
  }

  std::future<Sample> take() {
    std::future<Sample> oldest = std::move(promised_.front());
    promised_.pop_front();
    order_one();
    return oldest;
  }

 private:
  void order_one() {
    if (position_ == schedule_.steps * schedule_.own_slots()) return;
    std::packaged_task<Sample()> task([this, position = position_++] {
      const std::int64_t slots = schedule_.own_slots();
      return schedule_.sample_at(position / slots, schedule_.own_slot(position % slots), source_);
    });
    promised_.push_back(task.get_future());
    const std::scoped_lock lock(mutex_);
    orders_.push_back(std::move(task));
    ordered_.notify_one();
  }

  void work(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      std::unique_lock lock(mutex_);
      if (!ordered_.wait(lock, stop, [&] { return !orders_.empty(); })) return;
      std::packaged_task<Sample()> task = std::move(orders_.front());
      orders_.pop_front();
      lock.unlock();
      const BackgroundScope background;
      task();
    }
  }

  const SampleSource& source_;
  LoaderSchedule schedule_;
  std::int64_t position_;
  std::deque<std::future<Sample>> promised_;

  std::mutex mutex_;
  std::condition_variable_any ordered_;
  std::deque<std::packaged_task<Sample()>> orders_;
  // Last, so that the threads are stopped and joined before anything that they use is destroyed.
  std::vector<std::jthread> workers_;
};

Loader::Loader(const SampleSource& source, const LoaderSchedule& schedule, std::int64_t first_step,
               int workers)
    : source_(source), schedule_(schedule), step_(first_step) {
  constexpr int kMaxWorkers = 256;
  require(source.size() > 0, "loader: there are no frames to load");
  require(schedule.slots > 0, "loader: a step needs at least one sample, not {}", schedule.slots);
  require(schedule.slots % (schedule.share.count * schedule.share.run) == 0,
          "loader: {} samples cannot be dealt out evenly among {} processes, {} at a time", schedule.slots,
          schedule.share.count, schedule.share.run);
  require(first_step >= 0 && first_step <= schedule.steps, "loader: cannot start at step {} of {}",
          first_step, schedule.steps);
  require(workers >= 0 && workers <= kMaxWorkers, "loader: {} workers were asked for, but it takes 0 to {}",
          workers, kMaxWorkers);
  if (workers > 0) prefetcher_ = std::make_unique<Prefetcher>(source, schedule, first_step, workers);
}

Loader::~Loader() = default;

std::vector<Sample> Loader::next() {
  require(step_ < schedule_.steps, "loader: all {} steps have been taken", schedule_.steps);
  const std::int64_t step = step_++;
  // The whole step is taken before any of it can throw, so that the next one starts in the right place.
  std::vector<std::future<Sample>> promised;
  for (std::int64_t slot = 0; prefetcher_ && slot < schedule_.own_slots(); ++slot)
    promised.push_back(prefetcher_->take());
  std::vector<Sample> samples;
  samples.reserve(schedule_.own_slots());
  for (std::int64_t slot = 0; slot < schedule_.own_slots(); ++slot) {
    samples.push_back(prefetcher_ ? promised[slot].get()
                                  : schedule_.sample_at(step, schedule_.own_slot(slot), source_));
  }
  return samples;
}

}  // namespace lode
