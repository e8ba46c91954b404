#pragma once

// Differentiable operations on the pairs that a query found, for float32 and float64.

#include "sparse/neighbours.h"

namespace lode {

/// A linear layer on [offset, features of the point], with the features' part worked out once for each point.
/// For a pair it gives ReLU(values[row] + offset * slopes + bias). Row -1 has zero values.
struct PairLayer {
  Tensor values;  // [points, channels].
  Tensor slopes;  // [3, channels].
  Tensor bias;    // [channels].
};

/// [pairs, channels].
Tensor pair_features(const PairLayer& layer, const Neighbours& neighbours);

/// [queries, channels]: the maximum of pair_features over each query's pairs, which are never stored.
Tensor pool_neighbours(const PairLayer& layer, const Neighbours& neighbours);

/// From x [pairs, channels] to [queries, channels]: the largest of each query's pairs, or the smallest in a
/// channel whose sign [channels] is negative. The gradient goes to the first of equals.
Tensor pool_pairs(const Tensor& x, const Tensor& signs, const Neighbours& neighbours);

/// Of each channel, over all slots of all queries: padding counts. Both are float64 [channels].
struct SlotMoments {
  Tensor mean;
  Tensor variance;  // Biased.
};

/// Of x [pairs, channels].
SlotMoments slot_moments(const Tensor& x, const Neighbours& neighbours);
/// Of values[row] + offset * slopes, which is never formed. Undefined values count as zeros.
SlotMoments slot_moments(const Tensor& values, const Tensor& slopes, const Neighbours& neighbours);

}  // namespace lode
