#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <unordered_map>

namespace lode {

/// Keeps a GPU's released blocks for reuse, since obtaining or freeing one waits for the device. Sparse
/// tensors change size at every step, so a request takes any idle block that is not much too large. Idle
/// blocks go back only when the source runs out.
class MemoryPool {
 public:
  struct Source {
    std::function<std::byte*(std::int64_t bytes)> obtain;  // Null when there is no memory left.
    std::function<void(std::byte* block)> give_back;
  };
  struct Usage {
    std::int64_t in_use = 0;
    std::int64_t idle = 0;
  };

  explicit MemoryPool(Source source);
  ~MemoryPool();
  MemoryPool(const MemoryPool&) = delete;
  MemoryPool& operator=(const MemoryPool&) = delete;

  /// Null if the source has no such block, even after all idle ones went back to it.
  std::byte* allocate(std::int64_t bytes);
  void release(std::byte* block) noexcept;
  Usage usage() const;

 private:
  std::byte* obtain(std::int64_t bytes);
  void give_back_idle();

  Source source_;
  mutable std::mutex mutex_;
  std::unordered_map<std::byte*, std::int64_t> sizes_;
  std::multimap<std::int64_t, std::byte*> idle_;  // By size.
  Usage usage_;
};

}  // namespace lode
