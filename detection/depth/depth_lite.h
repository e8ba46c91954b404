#pragma once

// A small U-Net describes the scene at half the image's size. For each pixel, a few linear layers then read
// that description and the pixel's guesses, and weigh the guesses.

#include <lode/detection/detector.h>

#include <cstdint>
#include <span>
#include <vector>

#include "depth/neighbourhoods.h"
#include "detection/depth_model.h"
#include "layers/normed.h"

namespace lode {

/// A window of a frame, with some of its true depths.
struct DepthSample {
  Neighbourhoods scene;
  /// Each v * width + u.
  std::vector<std::int32_t> pixels;
  std::vector<float> depths;
};

class DepthLite final : public DepthNetwork {
 public:
  /// Takes the recipe's group `depth`.
  explicit DepthLite(const Section& settings);

  /// The width and height of a sample.
  ImageSize window() const { return window_; }

  bool needs_image() const override { return false; }
  CompletedDepth complete(const PointCloud& scan, const Calibration& camera,
                          const Image& image) const override;
  std::vector<LossTerm> loss(std::span<const DepthSample> samples) const;

 private:
  struct Level {
    const Normed<Conv2d>* down = nullptr;
    const Normed<Conv2d>* encode = nullptr;
    /// From the next level. The last has none, and the first no `decode`.
    const Normed<ConvTranspose2d>* up = nullptr;
    const Normed<Conv2d>* decode = nullptr;
  };
  /// Each [pixels, 1].
  struct Answers {
    Tensor depths;
    Tensor confidence_logits;
  };

  /// Both sides of a scene must be a multiple of it.
  int stride() const { return 1 << levels_.size(); }
  /// A row for each cell of 2 by 2 pixels, scene after scene.
  Tensor describe(std::span<const Neighbourhoods* const> scenes) const;
  /// A pixel is (scene * height + v) * width + u.
  Answers answer(const Tensor& context, std::span<const Neighbourhoods* const> scenes,
                 std::span<const std::int32_t> pixels) const;

  std::vector<Level> levels_;
  std::vector<const Normed<Linear>*> hidden_;
  const Linear* output_ = nullptr;
  ImageSize window_;
  double squared_weight_ = 0;
};

}  // namespace lode
