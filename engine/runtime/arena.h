#pragma once

// The memory behind CPU tensors. Fresh memory costs a page fault, so none goes back to the system until an
// allocation fails. Sparse tensors change size at every step, so free blocks are split and merged again, and
// a request takes the smallest that fits. Blocks are cut from large segments, which can use the system's huge
// pages.

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <set>
#include <utility>

namespace lode {

class Arena {
 public:
  struct Usage {
    std::int64_t in_use = 0;
    /// Of the system's address space. Only the pages that were written take memory.
    std::int64_t reserved = 0;
  };

  explicit Arena(std::int64_t first_segment_bytes) : first_segment_(first_segment_bytes) {}
  ~Arena();
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  /// Aligned to a cache line. Null if the system has no such block.
  std::byte* allocate(std::int64_t bytes);
  void release(std::byte* block) noexcept;
  Usage usage() const;

 private:
  bool add_segment(std::int64_t least);
  void drop_unused_segments();
  void add_free(std::byte* start, std::int64_t bytes);
  void remove_free(std::byte* start, std::int64_t bytes);

  std::int64_t first_segment_;
  mutable std::mutex mutex_;
  std::map<std::byte*, std::int64_t> segments_, used_, free_;  // From start to size.
  std::set<std::pair<std::int64_t, std::byte*>> free_by_size_;
  Usage usage_;
};

Arena& cpu_memory();

}  // namespace lode
