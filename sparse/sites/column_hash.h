#pragma once

// An open-addressing hash table from a vertical column's 64-bit key to the first row of its sites. The rest
// of the column follows that row, so a 3x3x3 window needs 9 look-ups for each column and not 27 for each
// site.
//
// The table is int64 [slots, 2]: (key, row), or -1. The slots are a power of two, and at most half are in
// use.

#include <lode/engine/host_device.h>

#include <cstdint>

#include "engine/atomics.h"

namespace lode {

struct ColumnHash {
  static constexpr std::int64_t kEmpty = -1;

  std::int64_t* slots;
  unsigned bits;  // There are 2^bits slots.

  /// Each key may be inserted once. Its slot depends on timing, but what `find` returns does not.
  LODE_HOST_DEVICE void insert(std::int64_t key, std::int64_t row) const {
    std::int64_t slot = home(key);
    while (compare_and_swap(&slots[2 * slot], kEmpty, key) != kEmpty) slot = next(slot);
    slots[2 * slot + 1] = row;
  }

  /// -1 if the key is absent.
  LODE_HOST_DEVICE std::int64_t find(std::int64_t key) const {
    std::int64_t slot = home(key);
    while (slots[2 * slot] != key && slots[2 * slot] != kEmpty) slot = next(slot);
    return slots[2 * slot + 1];
  }

  /// Multiplying by 2^64 over the golden ratio spreads groups of four keys evenly over the top bits. A group
  /// stays together, since its look-ups follow one another and can share a cache line.
  LODE_HOST_DEVICE std::int64_t home(std::int64_t key) const {
    const auto number = static_cast<std::uint64_t>(key);
    const std::uint64_t group = ((number / 4) * 0x9e3779b97f4a7c15ULL) >> (64 - bits);
    return static_cast<std::int64_t>((group + number % 4) & ((std::uint64_t{1} << bits) - 1));
  }
  LODE_HOST_DEVICE std::int64_t next(std::int64_t slot) const {
    return (slot + 1) & ((std::int64_t{1} << bits) - 1);
  }
};

}  // namespace lode
