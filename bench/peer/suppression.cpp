// Compiled NMS for the peer: PyTorch has none for rotated boxes, and OpenPCDet's runs only on a GPU.

#include <lode/data/box.h>

#include <algorithm>
#include <cstdint>

/// Greedy suppression of boxes that are sorted by falling score. Writes the indices of at most `limit` boxes
/// that stay, and returns their number.
extern "C" std::int64_t suppress(const lode::Box* boxes, std::int64_t count, float overlap,
                                 std::int64_t limit, std::int64_t* kept) {
  std::int64_t found = 0;
  for (std::int64_t index = 0; index < count && found < limit; ++index) {
    const auto covers = [&](std::int64_t better) {
      return lode::bev_iou(boxes[better], boxes[index]) > overlap;
    };
    if (std::none_of(kept, kept + found, covers)) kept[found++] = index;
  }
  return found;
}
