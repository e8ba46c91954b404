#pragma once

// ENet, the backbone of PENet: two U-Nets in a row, of which the first reads the image and the second the
// first's depth. Maps are [1, height, width, channels], and tensors have their authors' names.

#include <array>
#include <cstdint>

#include "data/image.h"
#include "layers/normed.h"

namespace lode {

/// A convolution without a bias that keeps the map's size but for its stride, and a batch norm.
class ConvNorm : public Module {
 public:
  struct Options {
    int kernel = 3;
    int stride = 1;
    bool relu = true;
    LayerNames names;
  };

  ConvNorm(std::int64_t in, std::int64_t out, const Options& options);
  Tensor forward(const Tensor& x) const { return to_dense(layer_.forward(FeatureMap::of(x))); }

 private:
  Normed<Conv2d> layer_;
};

Tensor as_tensor(const DepthMap& depth, Device device);
/// Of half the size, with the nearest of each four depths.
DepthMap halved(const DepthMap& depth);

class ENet : public Module {
 public:
  static constexpr int kLevels = 5;

  struct Outputs {
    Tensor depth;
    /// Of the image's size, with twice `width` channels, and of half that size with twice as many.
    Tensor fine;
    Tensor coarse;
  };

  /// The published width is 32.
  explicit ENet(std::int64_t width);
  /// The colours run from 0 to 255.
  Outputs forward(const Tensor& colours, const DepthMap& sparse) const;

 private:
  class Block;
  class Upsampling;
  struct Branch {
    const ConvNorm* stem = nullptr;
    std::array<std::array<const Block*, 2>, kLevels> blocks{};
    /// From each level to the one above.
    std::array<const Upsampling*, kLevels> ups{};
  };

  Branch colour_;
  Branch depth_;
  const Upsampling* colour_output_ = nullptr;
  const ConvNorm* depth_output_ = nullptr;
};

}  // namespace lode
