#pragma once

#include <lode/engine/log.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace lode {

/// Shows a bar, the rate and the time left on stderr. Where that is no terminal, it prints a plain line now
/// and then. Work that ends within a moment shows nothing.
class ProgressBar {
 public:
  /// `ProgressBar bar("Checking", frames, "frames")`. `done` is the part that an earlier run did.
  ProgressBar(std::string label, std::int64_t total, std::string unit, std::int64_t done = 0);
  ~ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  /// Any thread may call it. The note ends the line: "loss 1.25".
  void update(std::int64_t done, std::string_view note = {});
  /// For functions that take a FrameProgress.
  std::function<void(std::int64_t)> callback() {
    return [this](std::int64_t done) { update(done); };
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::string line(std::int64_t done, double seconds, std::string_view note) const;

  std::string label_;
  std::int64_t total_;
  std::string unit_;
  std::int64_t first_;
  Clock::time_point start_ = Clock::now();
  double next_seconds_;
  bool shown_ = false;
};

/// Prints status lines, and shows a bar for each task.
Reporter terminal_reporter();

}  // namespace lode
