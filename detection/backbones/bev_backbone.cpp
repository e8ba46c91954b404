#include "backbones/bev_backbone.h"

#include "engine/check.h"

namespace lode {

std::vector<BevBackbone::Level> BevBackbone::read_levels(const Section& model) {
  const Section settings = model.section("bev");
  const auto widths = settings.get<std::vector<std::int64_t>>("widths", kLayerWidth);
  if (widths.empty() || widths.size() > 4)
    settings.reject("widths", "needs from 1 to 4 values, one for each level");
  const auto per_level = [&](std::string_view key, Limits limits) {
    return settings.get_matching<int>(key, "widths", widths.size(), limits);
  };
  const std::vector<int> strides = per_level("strides", {1, 4});
  const std::vector<int> depths = per_level("depths", kLayerCount);
  const std::vector<int> upsample = per_level("upsample", {1, 16});
  const std::vector<int> out_widths = per_level("out_widths", kLayerWidth);

  std::vector<Level> levels;
  for (std::size_t level = 0; level < widths.size(); ++level) {
    if (level > 0 && upsample[level] != upsample[level - 1] * strides[level]) {
      settings.reject("upsample", fmt::format("must bring all levels to one size, so value {} must be {}",
                                              level + 1, upsample[level - 1] * strides[level]));
    }
    levels.push_back({strides[level], widths[level], depths[level], upsample[level], out_widths[level]});
  }
  return levels;
}

std::int64_t BevBackbone::deepest_stride(const std::vector<Level>& levels) {
  std::int64_t stride = 1;
  for (const Level& level : levels) stride *= level.stride;
  return stride;
}

BevBackbone::BevBackbone(const std::vector<Level>& levels, std::int64_t in, const NormOptions& norm) {
  const WeightOptions no_bias = {.bias = false};
  for (const Level& level : levels) {
    Layers layers;
    for (int layer = 0; layer <= level.depth; ++layer) {
      // The published list holds a padding, and then a convolution, a norm and a ReLU for each layer.
      const LayerNames names = {std::to_string(1 + 3 * layer), std::to_string(2 + 3 * layer)};
      const ConvOptions geometry = {.stride = layer == 0 ? level.stride : 1, .padding = 1};
      layers.convolutions.push_back(
          &add_child(fmt::format("blocks.{}", levels_.size()),
                     std::make_unique<Normed<Conv2d>>(names, norm, in, level.width, 3, geometry, no_bias)));
      in = level.width;
    }
    layers.upsampling = &add_child(
        fmt::format("deblocks.{}", levels_.size()),
        std::make_unique<Normed<ConvTranspose2d>>(LayerNames(), norm, in, level.out_width, level.upsample,
                                                  ConvOptions{.stride = level.upsample}, no_bias));
    levels_.push_back(std::move(layers));
    out_width_ += level.out_width;
  }
}

FeatureMap BevBackbone::forward(const FeatureMap& map) const {
  FeatureMap x = map;
  std::vector<FeatureMap> upsampled;
  for (const Layers& level : levels_) {
    for (const Normed<Conv2d>* convolution : level.convolutions) x = convolution->forward(x);
    upsampled.push_back(level.upsampling->forward(x));
  }
  return concatenate(upsampled);
}

}  // namespace lode
