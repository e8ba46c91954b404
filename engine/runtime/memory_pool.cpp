#include "runtime/memory_pool.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>
#include <bit>
#include <iterator>
#include <utility>

namespace lode {
namespace {

// Eight sizes to each doubling: at most an eighth is wasted, and similar requests share blocks.
std::int64_t block_size(std::int64_t bytes) {
  const auto step = static_cast<std::int64_t>(std::bit_floor(static_cast<std::uint64_t>(bytes)) / 8);
  return round_up(bytes, std::max<std::int64_t>(step, 256));
}

}  // namespace

MemoryPool::MemoryPool(Source source) : source_(std::move(source)) {}

MemoryPool::~MemoryPool() {
  give_back_idle();
}

std::byte* MemoryPool::allocate(std::int64_t bytes) {
  const std::scoped_lock lock(mutex_);
  std::int64_t size = block_size(bytes);
  std::byte* block = nullptr;
  if (auto fit = idle_.lower_bound(size); fit != idle_.end() && fit->first <= size + size / 2) {
    // Of equal blocks, the one released last is likeliest to be in the cache.
    fit = std::prev(idle_.upper_bound(fit->first));
    size = fit->first;
    block = fit->second;
    usage_.idle -= size;
    idle_.erase(fit);
  } else {
    block = obtain(size);
    if (block == nullptr) return nullptr;
  }
  usage_.in_use += size;
  return block;
}

void MemoryPool::release(std::byte* block) noexcept {
  const std::scoped_lock lock(mutex_);
  const std::int64_t size = sizes_[block];
  usage_.in_use -= size;
  usage_.idle += size;
  idle_.emplace(size, block);
}

MemoryPool::Usage MemoryPool::usage() const {
  const std::scoped_lock lock(mutex_);
  return usage_;
}

std::byte* MemoryPool::obtain(std::int64_t bytes) {
  std::byte* block = source_.obtain(bytes);
  if (block == nullptr) {
    give_back_idle();
    block = source_.obtain(bytes);
  }
  if (block != nullptr) sizes_[block] = bytes;
  return block;
}

void MemoryPool::give_back_idle() {
  for (const auto& [size, block] : std::exchange(idle_, {})) {
    usage_.idle -= size;
    sizes_.erase(block);
    source_.give_back(block);
  }
}

}  // namespace lode
