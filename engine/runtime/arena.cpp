#include "runtime/arena.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <cstdlib>
#include <iterator>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif
#if __has_include(<sys/resource.h>)
#include <sys/resource.h>
#endif
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(block, bytes)
#define ASAN_UNPOISON_MEMORY_REGION(block, bytes)
#endif

namespace lode {
namespace {

constexpr std::int64_t kCacheLine = 64;
constexpr std::int64_t kHugePage = std::int64_t{2} << 20U;

/// Free blocks cannot merge across segments, so the first should hold a whole detection. Its pages cost
/// nothing until they are written, unless addresses are limited or a sanitizer shadows them.
std::int64_t first_segment() {
#if __has_include(<sys/resource.h>) && !defined(__SANITIZE_ADDRESS__)
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY) return 512 * kHugePage;
#endif
  return 32 * kHugePage;
}

}  // namespace

Arena::~Arena() {
  for (const auto& [start, bytes] : segments_) std::free(start);
}

std::byte* Arena::allocate(std::int64_t bytes) {
  // The line after a block belongs to nobody, so that AddressSanitizer sees an overrun.
  const std::int64_t size = round_up(bytes, kCacheLine) + kCacheLine;
  const std::scoped_lock lock(mutex_);
  if ((free_by_size_.empty() || free_by_size_.rbegin()->first < size) && !add_segment(size)) return nullptr;
  const auto [room, block] = *free_by_size_.lower_bound({size, nullptr});
  remove_free(block, room);
  if (room > size) add_free(block + size, room - size);
  used_.emplace(block, size);
  usage_.in_use += size;
  ASAN_UNPOISON_MEMORY_REGION(block, bytes);
  return block;
}

void Arena::release(std::byte* block) noexcept {
  const std::scoped_lock lock(mutex_);
  std::int64_t size = used_.extract(block).mapped();
  usage_.in_use -= size;
  ASAN_POISON_MEMORY_REGION(block, size);
  if (const auto after = free_.find(block + size);
      after != free_.end() && !segments_.contains(after->first)) {
    size += after->second;
    remove_free(after->first, after->second);
  }
  if (const auto next = free_.lower_bound(block); next != free_.begin() && !segments_.contains(block)) {
    if (const auto [before, room] = *std::prev(next); before + room == block) {
      remove_free(before, room);
      block = before;
      size += room;
    }
  }
  add_free(block, size);
}

Arena::Usage Arena::usage() const {
  const std::scoped_lock lock(mutex_);
  return usage_;
}

// Each segment doubles the arena, unless the system grants only what is needed.
bool Arena::add_segment(std::int64_t least) {
  const std::int64_t needed = round_up(least, kHugePage);
  std::int64_t bytes = std::max({needed, usage_.reserved, round_up(first_segment_, kHugePage)});
  void* start = std::aligned_alloc(kHugePage, bytes);
  if (start == nullptr) {
    drop_unused_segments();
    bytes = needed;
    start = std::aligned_alloc(kHugePage, bytes);
    if (start == nullptr) return false;
  }
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);  // Only a hint, so a refusal is no failure.
#endif
  ASAN_POISON_MEMORY_REGION(start, bytes);
  segments_.emplace(static_cast<std::byte*>(start), bytes);
  add_free(static_cast<std::byte*>(start), bytes);
  usage_.reserved += bytes;
  return true;
}

void Arena::drop_unused_segments() {
  std::erase_if(segments_, [this](const auto& segment) {
    const auto [start, bytes] = segment;
    if (!free_by_size_.contains({bytes, start})) return false;
    remove_free(start, bytes);
    usage_.reserved -= bytes;
    std::free(start);
    return true;
  });
}

void Arena::add_free(std::byte* start, std::int64_t bytes) {
  free_.emplace(start, bytes);
  free_by_size_.emplace(bytes, start);
}

void Arena::remove_free(std::byte* start, std::int64_t bytes) {
  free_.erase(start);
  free_by_size_.erase({bytes, start});
}

// It is never destroyed, since a static tensor may outlive it.
Arena& cpu_memory() {
  static auto* const arena = new Arena(first_segment());
  return *arena;
}

}  // namespace lode
