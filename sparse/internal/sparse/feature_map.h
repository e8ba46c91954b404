#pragma once

// A bird's-eye map is mostly empty ground, and wherever a convolution sees nothing else it gives the same
// result. So a FeatureMap keeps one row of channels for each cell that the scan has reached, and a few rows
// that all the other cells share. Its operations, and their gradients, equal those on the dense map up to
// rounding.

#include <lode/engine/products.h>
#include <lode/sparse/sparse_tensor.h>

#include <cstdint>
#include <memory>
#include <vector>

#include "engine/norm_input.h"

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
  /// What a batch norm must know of the shared rows.
  Repeats repeats() const;

  /// For the result of anything that treats each row by itself.
  FeatureMap with_rows(const Tensor& changed) const;
};

enum class RowSharing : std::uint8_t {
  /// If the device gains from it. Planning needs the sites on the host, which stalls a GPU.
  where_faster,
  always,
  never,
};

/// The map of a 2D sparse tensor, or of a 3D one with its layers side by side: channel * layers + layer.
FeatureMap seen_from_above(const SparseTensor& x, RowSharing sharing = RowSharing::where_faster);

/// [frames, height, width, channels].
Tensor to_dense(const FeatureMap& map);

/// The rows of some cells. `cells` is int32 [n], each (frame * height + y) * width + x, or -1 for zeros.
Tensor rows_at(const FeatureMap& map, const Tensor& cells);
/// int32 [n * 9]: the 3x3 cells around each of `cells` in turn, with -1 outside the map.
Tensor cells_around(const FeatureMap& map, const Tensor& cells);

/// The same map, for a convolution of stride 1 and the same size whose result is wanted only at `cells`:
/// elsewhere that result may hold anything finite.
FeatureMap focus_on(const FeatureMap& map, const Tensor& cells);

FeatureMap conv2d(const FeatureMap& map, const Tensor& weight, ConvOptions options,
                  const Epilogue& epilogue = {});
/// The transposed convolution whose stride is the size of its square kernel.
FeatureMap upsample(const FeatureMap& map, const Tensor& weight, const Epilogue& epilogue = {});
/// Joins the channels of maps of one size.
FeatureMap concatenate(const std::vector<FeatureMap>& maps);

}  // namespace lode
