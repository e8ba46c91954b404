#pragma once

#include <lode/engine/random.h>
#include <lode/sparse/sparse_tensor.h>

namespace lode {

/// Dropout for whole sites. One goes if key.uniform(n) < rate, where n numbers all cells of the batch in the
/// canonical order. The features of the others are not scaled.
SparseTensor discard_sites(const SparseTensor& x, double rate, RandomKey key);

}  // namespace lode
