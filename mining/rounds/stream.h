#pragma once

// Learning from a stream of unlabelled scenes with a bounded memory: SS3D++'s Algorithm 4.

#include <lode/engine/random.h>

#include <cstdint>
#include <span>
#include <vector>

namespace lode {

struct StreamSettings {
  /// The unlabelled frames that arrive together. 0 turns streaming off.
  std::int64_t batch = 0;
  /// The frames that are kept from one task to the next.
  std::int64_t memory = 100;
  /// Of each task after the first.
  std::int64_t rounds = 2;
};

/// The frames of each task, ascending. The first has the labelled ones. Each later one has the next batch of
/// `unlabelled`, and a random choice from the task before.
std::vector<std::vector<std::int64_t>> stream_tasks(std::vector<std::int64_t> labelled,
                                                    std::span<const std::int64_t> unlabelled,
                                                    const StreamSettings& settings, RandomKey key);

}  // namespace lode
