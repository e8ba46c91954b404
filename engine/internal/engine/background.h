#pragma once

namespace lode {

/// While one lives, this thread works beside the one that computes. Its own operations use no other thread,
/// and those of others leave a core to it, so that no helper loses its core in the middle of a task.
class BackgroundScope {
 public:
  BackgroundScope();
  ~BackgroundScope();
  BackgroundScope(const BackgroundScope&) = delete;
  BackgroundScope& operator=(const BackgroundScope&) = delete;

 private:
  bool worked_alone_;
};

}  // namespace lode
