#pragma once

// Walks a strided view in runs along its innermost axis, so that no element needs a division.

#include <algorithm>
#include <array>
#include <cstdint>

#include "ops/strided.h"

namespace lode::cpu {

/// Calls visit(offset, done, length) for the runs that make up `count` elements from the `first`.
template <class Visit>
void for_each_run(const Strided& layout, std::int64_t first, std::int64_t count, const Visit& visit) {
  std::array<std::int64_t, Dims::kMaxRank> place{};
  std::int64_t line = 0;
  for (int axis = 0; axis < layout.rank; ++axis) {
    place[axis] = first % layout.sizes[axis];
    first /= layout.sizes[axis];
    if (axis > 0) line += place[axis] * layout.strides[axis];
  }
  for (std::int64_t done = 0; done < count;) {
    const std::int64_t length = std::min(layout.sizes[0] - place[0], count - done);
    visit(line + place[0] * layout.strides[0], done, length);
    done += length;
    place[0] = 0;
    for (int axis = 1; axis < layout.rank; ++axis) {
      line += layout.strides[axis];
      if (++place[axis] < layout.sizes[axis]) break;
      line -= layout.sizes[axis] * layout.strides[axis];
      place[axis] = 0;
    }
  }
}

template <class T>
void copy_run(const T* source, std::int64_t source_step, T* target, std::int64_t target_step,
              std::int64_t length) {
  if (source_step == 1 && target_step == 1 && length >= 8) {
    std::copy_n(source, length, target);
  } else {
#pragma GCC unroll 4
    for (std::int64_t index = 0; index < length; ++index)
      target[index * target_step] = source[index * source_step];
  }
}

/// `count` elements of a view, from the `first`, side by side: in place if they lie so, else in `buffer`.
template <class T>
const T* read_elements(const T* view, const Strided& layout, std::int64_t first, std::int64_t count,
                       T* buffer) {
  if (layout.rank == 1 && layout.strides[0] == 1) return view + first;
  for_each_run(layout, first, count, [&](std::int64_t offset, std::int64_t done, std::int64_t length) {
    copy_run(view + offset, layout.strides[0], buffer + done, 1, length);
  });
  return buffer;
}

}  // namespace lode::cpu
