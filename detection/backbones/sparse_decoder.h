#pragma once

#include <cstdint>
#include <vector>

#include "backbones/residual_block.h"
#include "backbones/sparse_backbone.h"

namespace lode {

/// The way up of Part-A2's sparse U-Net: from the coarsest stage of a backbone back to its finest. At each
/// level, what comes from below is joined with the backbone's own output.
class SparseDecoder : public Module {
 public:
  /// `settings` is `model.decoder`.
  SparseDecoder(const Section& settings, const NormOptions& norm, const SparseBackbone& encoder);

  /// Of the result.
  LevelShape shape() const { return shape_; }
  /// `levels` has the output of each of the encoder's stages.
  SparseTensor forward(const std::vector<SparseTensor>& levels) const;

 private:
  struct Level {
    const ResidualBlock* lateral = nullptr;
    const Normed<SubmanifoldConv>* merge = nullptr;
    // Both null at the finest level.
    const InverseConv* up = nullptr;
    const BatchNorm* up_norm = nullptr;
  };

  /// The coarsest first.
  std::vector<Level> levels_;
  const Normed<SubmanifoldConv>* last_ = nullptr;
  LevelShape shape_{};
};

}  // namespace lode
