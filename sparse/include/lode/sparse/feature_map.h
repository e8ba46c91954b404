#pragma once

// A bird's-eye map is mostly empty ground, and wherever a convolution sees nothing else it gives the same
// result. So a FeatureMap keeps one row of channels for each cell that the scan has reached, and a few rows
// that all the other cells share.

#include <lode/engine/tensor.h>

#include <cstdint>
#include <memory>

namespace lode {

class MapLayout;

struct FeatureMap {
  /// Which row each cell has.
  std::shared_ptr<const MapLayout> layout;
  /// [rows, channels].
  Tensor rows;

  /// From [frames, height, width, channels]. No cell shares a row.
  static FeatureMap of(const Tensor& dense);

  std::int64_t frames() const;
  std::int64_t height() const;
  std::int64_t width() const;
  std::int64_t channels() const { return rows.size(1); }

  /// For the result of anything that treats each row by itself.
  FeatureMap with_rows(const Tensor& changed) const;
};

/// [frames, height, width, channels].
Tensor to_dense(const FeatureMap& map);

/// The rows of some cells. `cells` is int32 [n], each (frame * height + y) * width + x, or -1 for zeros.
Tensor rows_at(const FeatureMap& map, const Tensor& cells);

}  // namespace lode
