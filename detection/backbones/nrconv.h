#pragma once

// Noise-resistant submanifold convolution (Wu and others, "VirConv", CVPR 2023). A virtual point with a wrong
// depth floats alone in space, but in the image it still lies beside the outline that it came from.

#include <lode/sparse/convolution.h>

#include <cstdint>
#include <vector>

#include "layers/normed.h"
#include "sparse/image_cells.h"

namespace lode {

/// Half of its channels come from 3D layers, and half from 2D layers that read those in the image.
class NrConv : public Module {
 public:
  /// Each half has `depth` layers.
  NrConv(std::int64_t in, std::int64_t out, int depth, const NormOptions& norm);

  /// `cells` is the projection of x's sites.
  SparseTensor forward(const SparseTensor& x, const CellGroups& cells) const;

 private:
  std::vector<const Normed<SubmanifoldConv>*> in_space_;
  std::vector<const Normed<SubmanifoldConv>*> in_image_;
};

}  // namespace lode
