#include "cpu/winograd/tiling.h"

#include <algorithm>

namespace lode::cpu {

Tiling::Tiling(std::int64_t maps, std::int64_t height, std::int64_t width, const std::int32_t* reads,
               const std::int32_t* writes)
    : height_(height), width_(width), reads_(reads), writes_(writes) {
  for (std::int64_t map = 0; map < maps; ++map) {
    for (std::int64_t y = 0; y < height; y += kTileSide) {
      // A tile starts at the first column that needs one, which takes fewer than a fixed grid would.
      for (std::int64_t x = 0; x < width;) {
        const bool is_needed = is_column_written({map, y, x});
        if (is_needed) corners_.push_back({map, y, x});
        x += is_needed ? kTileSide : 1;
      }
    }
  }
}

bool Tiling::is_column_written(Corner top) const {
  if (writes_ == nullptr) return true;
  const std::int32_t* const first = writes_ + (top.map * height_ + top.y) * width_ + top.x;
  std::int32_t highest = -1;
  for (std::int64_t i = 0; i < std::min<std::int64_t>(kTileSide, height_ - top.y); ++i)
    highest = std::max(highest, first[i * width_]);
  return highest >= 0;
}

template <int kSide>
std::array<std::int32_t, std::size_t{kSide} * kSide> Tiling::square(const std::int32_t* index,
                                                                    Corner corner) const {
  std::array<std::int32_t, std::size_t{kSide} * kSide> rows;
  rows.fill(-1);
  const std::int64_t first_x = std::max<std::int64_t>(corner.x, 0);
  const std::int64_t end_x = std::min(corner.x + kSide, width_);
  for (std::int64_t y = std::max<std::int64_t>(corner.y, 0); y < std::min(corner.y + kSide, height_); ++y) {
    for (std::int64_t x = first_x; x < end_x; ++x) {
      const std::int64_t cell = (corner.map * height_ + y) * width_ + x;
      rows[(y - corner.y) * kSide + x - corner.x] =
          index == nullptr ? static_cast<std::int32_t>(cell) : index[cell];
    }
  }
  return rows;
}

std::array<std::int32_t, kPatchCells> Tiling::rows_read(std::int64_t tile) const {
  const Corner corner = corners_[tile];
  return square<kPatchSide>(reads_, {corner.map, corner.y - 1, corner.x - 1});
}

std::array<std::int32_t, kTileCells> Tiling::rows_written(std::int64_t tile) const {
  return square<kTileSide>(writes_, corners_[tile]);
}

}  // namespace lode::cpu
