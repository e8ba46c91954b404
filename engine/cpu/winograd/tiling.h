#pragma once

// Cuts a map into tiles of 4x4 cells, leaving out those in which no cell is written. A 3x3 convolution
// computes a tile from the 6x6 patch around it.

#include <array>
#include <cstdint>
#include <vector>

namespace lode::cpu {

inline constexpr int kTileSide = 4;
inline constexpr int kPatchSide = 6;
inline constexpr int kTileCells = kTileSide * kTileSide;
inline constexpr int kPatchCells = kPatchSide * kPatchSide;

class Tiling {
 public:
  /// `reads` and `writes` are [maps, height, width], and hold each cell's row or -1. Null means that cell i
  /// has row i.
  Tiling(std::int64_t maps, std::int64_t height, std::int64_t width, const std::int32_t* reads,
         const std::int32_t* writes);

  std::int64_t count() const { return std::ssize(corners_); }
  /// Line by line, with -1 for no row.
  std::array<std::int32_t, kPatchCells> rows_read(std::int64_t tile) const;
  std::array<std::int32_t, kTileCells> rows_written(std::int64_t tile) const;

 private:
  struct Corner {
    std::int64_t map, y, x;
  };

  bool is_column_written(Corner top) const;
  template <int kSide>
  std::array<std::int32_t, std::size_t{kSide} * kSide> square(const std::int32_t* index, Corner corner) const;

  std::int64_t height_, width_;
  const std::int32_t *reads_, *writes_;
  std::vector<Corner> corners_;
};

}  // namespace lode::cpu
