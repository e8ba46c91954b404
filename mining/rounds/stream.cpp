#include "rounds/stream.h"

#include <algorithm>

namespace lode {

std::vector<std::vector<std::int64_t>> stream_tasks(std::vector<std::int64_t> labelled,
                                                    std::span<const std::int64_t> unlabelled,
                                                    const StreamSettings& settings, RandomKey key) {
  std::vector<std::vector<std::int64_t>> tasks;
  tasks.push_back(std::move(labelled));
  while (!unlabelled.empty()) {
    std::vector<std::int64_t> frames = tasks.back();
    RandomStream(key.fork(tasks.size())).shuffle(frames);
    frames.resize(std::min(std::ssize(frames), settings.memory));
    const std::int64_t arriving = std::min(std::ssize(unlabelled), settings.batch);
    frames.insert(frames.end(), unlabelled.begin(), unlabelled.begin() + arriving);
    unlabelled = unlabelled.subspan(arriving);
    std::ranges::sort(frames);
    tasks.push_back(std::move(frames));
  }
  return tasks;
}

}  // namespace lode
