#pragma once

// What the backbones and heads do with a FeatureMap. Each operation, and its gradient, equals that on the
// dense map up to rounding.

#include <lode/engine/products.h>
#include <lode/sparse/feature_map.h>
#include <lode/sparse/sparse_tensor.h>

#include <cstdint>
#include <vector>

#include "engine/norm_input.h"

namespace lode {

/// What a batch norm must know of the shared rows.
Repeats repeats_of(const FeatureMap& map);

enum class RowSharing : std::uint8_t {
  /// If the device gains from it. Planning needs the sites on the host, which stalls a GPU.
  where_faster,
  always,
  never,
};

/// The map of a 2D sparse tensor, or of a 3D one with its layers side by side: channel * layers + layer.
FeatureMap seen_from_above(const SparseTensor& x, RowSharing sharing = RowSharing::where_faster);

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
