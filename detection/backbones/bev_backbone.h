#pragma once

#include <cstdint>
#include <vector>

#include "layers/normed.h"

namespace lode {

/// 3x3 convolutions on the bird's-eye map, in levels. Each level feeds the next and its own upsampling,
/// and the upsampled maps, all of one size, are concatenated.
class BevBackbone : public Module {
 public:
  struct Level {
    int stride;
    std::int64_t width;
    int depth;  // Convolutions after the first.
    int upsample;
    std::int64_t out_width;
  };

  /// Reads `model.bev`.
  static std::vector<Level> read_levels(const Section& model);
  /// The width of the last level's cells, in cells of the input.
  static std::int64_t deepest_stride(const std::vector<Level>& levels);

  BevBackbone(const std::vector<Level>& levels, std::int64_t in, const NormOptions& norm);

  std::int64_t out_width() const { return out_width_; }
  FeatureMap forward(const FeatureMap& map) const;

 private:
  struct Layers {
    std::vector<const Normed<Conv2d>*> convolutions;
    const Normed<ConvTranspose2d>* upsampling = nullptr;
  };

  std::vector<Layers> levels_;
  std::int64_t out_width_ = 0;
};

}  // namespace lode
