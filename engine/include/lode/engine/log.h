#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace lode {

/// Tells the user of something that does not stop the work. Safe to call from any thread.
void warn(std::string_view message);

/// While it lives, warnings go to its handler, one at a time, and not to stderr.
class WarningScope {
 public:
  using Handler = std::function<void(std::string_view)>;

  explicit WarningScope(Handler handler);
  ~WarningScope();
  WarningScope(const WarningScope&) = delete;
  WarningScope& operator=(const WarningScope&) = delete;

 private:
  Handler previous_;
};

/// How far a long task has come.
struct Progress {
  /// Such as "Checking val", "Training" or "Detecting".
  std::string_view task;
  std::int64_t done = 0;
  std::int64_t total = 0;
  /// "frames" or "steps".
  std::string_view unit;
  /// Such as "loss 1.25". May be empty.
  std::string_view note;
  /// True in a task's first report. `done` is then what an earlier run did.
  bool begins = false;
};

/// Gets what the command prints to stderr while it works, apart from warnings. Either function may be empty.
/// They run on the thread that started the work, and an exception from one ends it.
struct Reporter {
  std::function<void(std::string_view line)> on_status;
  std::function<void(const Progress& progress)> on_progress;
};

}  // namespace lode
