#pragma once

#include <lode/data/sample.h>
#include <lode/engine/random.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace lode {

/// Makes training samples. Any thread may call it.
class SampleSource {
 public:
  virtual ~SampleSource() = default;

  virtual std::int64_t size() const = 0;
  /// A pure function of its arguments. `progress` is the share of the training that is done, in [0, 1).
  virtual Sample sample(std::int64_t frame, RandomKey key, double progress) const = 0;
};

/// Which sample fills each slot of each step. The slots of all steps, end to end, run through one shuffled
/// order of the frames after another, so every step is full and a step may span two epochs.
struct LoaderSchedule {
  std::uint64_t seed = 0;
  std::int64_t stage = 0;
  /// Of the whole stage. A step's progress is step / steps.
  std::int64_t steps = 0;
  /// Samples in a step.
  std::int64_t slots = 1;
  /// A step's slots are dealt out among `count` processes, `run` at a time. This is number `rank` of them.
  struct Share {
    std::int64_t rank = 0;
    std::int64_t count = 1;
    std::int64_t run = 1;
  } share;

  std::int64_t own_slots() const { return slots / share.count; }
  std::int64_t own_slot(std::int64_t index) const {
    return (index / share.run * share.count + share.rank) * share.run + index % share.run;
  }

  std::int64_t frame_at(std::int64_t step, std::int64_t slot, std::int64_t frames) const;
  Sample sample_at(std::int64_t step, std::int64_t slot, const SampleSource& source) const;
};

/// Prepares the steps of a schedule ahead of their use. The samples do not depend on the number of workers.
class Loader {
 public:
  /// `source` must outlive the loader. With no workers, next() does the work itself.
  Loader(const SampleSource& source, const LoaderSchedule& schedule, std::int64_t first_step, int workers);
  ~Loader();
  Loader(const Loader&) = delete;
  Loader& operator=(const Loader&) = delete;

  /// This process's samples of the next step. What a worker threw while it made one of them is thrown here.
  std::vector<Sample> next();

 private:
  class Prefetcher;

  const SampleSource& source_;
  LoaderSchedule schedule_;
  std::int64_t step_;
  std::unique_ptr<Prefetcher> prefetcher_;
};

}  // namespace lode
