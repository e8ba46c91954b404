#include "depth/enet.h"

#include <fmt/core.h>
#include <lode/engine/ops.h>

namespace lode {
namespace {

/// Each pixel's place in space, with the row's coordinate first. The published weights have learnt these
/// numbers whatever the camera, and with a centre that does not shrink with the maps.
Tensor places_of(const DepthMap& depth, int stride, Device device) {
  constexpr double kFocalLength = 721.5377;
  const auto direction = [&](int index, int count, double published_count, double centre) {
    const double share = (stride * index + (stride - 1) / 2.0) / (stride * count - 1);
    return static_cast<float>((published_count / stride * share - centre) / kFocalLength);
  };
  std::vector<float> places;
  for (int v = 0; v < depth.height; ++v) {
    for (int u = 0; u < depth.width; ++u) {
      const float z = depth.at(u, v);
      places.insert(places.end(), {z * direction(v, depth.height, 352, 161.354),
                                   z * direction(u, depth.width, 1216, 596.5593), z});
    }
  }
  return Tensor::from(places, {1, depth.height, depth.width, 3}, device);
}

Tensor channel(const Tensor& map, int index) {
  return slice(map, 3, index, index + 1);
}

}  // namespace

ConvNorm::ConvNorm(std::int64_t in, std::int64_t out, const Options& options)
    : layer_(options.names, {.relu = options.relu}, in, out, options.kernel,
             ConvOptions{options.stride, options.kernel / 2}, WeightOptions{.bias = false}) {
  add_child("", layer_);
}

Tensor as_tensor(const DepthMap& depth, Device device) {
  return Tensor::from(depth.pixels, {1, depth.height, depth.width, 1}, device);
}

DepthMap halved(const DepthMap& depth) {
  DepthMap half(depth.width / 2, depth.height / 2);
  for (int v = 0; v < depth.height; ++v) {
    for (int u = 0; u < depth.width; ++u) {
      float& nearest = half.at(u / 2, v / 2);
      if (depth.at(u, v) > 0 && (nearest == 0 || depth.at(u, v) < nearest)) nearest = depth.at(u, v);
    }
  }
  return half;
}

/// A residual block whose convolutions also read the pixels' places.
class ENet::Block : public Module {
 public:
  Block(std::int64_t in, std::int64_t out, int stride)
      : first_(in + 3, out, {.stride = stride, .names = {"conv1", "bn1"}}),
        second_(out + 3, out, {.relu = false, .names = {"conv2", "bn2"}}) {
    add_child("", first_);
    add_child("", second_);
    if (stride > 1)
      shortcut_ = &add_child("downsample",
                             std::make_unique<ConvNorm>(in + 3, out, ConvNorm::Options{1, stride, false}));
  }

  Tensor forward(const Tensor& x, const Tensor& places_before, const Tensor& places_after) const {
    const Tensor placed = concatenate({x, places_before}, 3);
    const Tensor change = second_.forward(concatenate({places_after, first_.forward(placed)}, 3));
    return relu(change + (shortcut_ != nullptr ? shortcut_->forward(placed) : x));
  }

 private:
  ConvNorm first_;
  ConvNorm second_;
  const ConvNorm* shortcut_ = nullptr;
};

/// A transposed convolution that multiplies the size by exactly its stride, a batch norm and a ReLU.
class ENet::Upsampling : public Module {
 public:
  Upsampling(std::int64_t in, std::int64_t out, int kernel = 5, int stride = 2)
      : layer_(in, out, kernel, {stride, 0}, {.bias = false}),
        norm_(out, {.relu = true}),
        margin_(kernel / 2) {
    add_child("0", layer_);
    add_child("1", norm_);
  }

  Tensor forward(const Tensor& x) const {
    Tensor y = layer_.forward(x);
    for (const int axis : {1, 2})
      y = slice(y, axis, margin_, margin_ + layer_.geometry().stride * x.size(axis));
    return norm_.forward(y);
  }

 private:
  ConvTranspose2d layer_;
  BatchNorm norm_;
  int margin_;
};

ENet::ENet(std::int64_t width) {
  colour_.stem = &add_child("rgb_conv_init", std::make_unique<ConvNorm>(4, width, ConvNorm::Options{5}));
  depth_.stem = &add_child("depth_conv_init", std::make_unique<ConvNorm>(2, width, ConvNorm::Options{5}));
  for (int level = 0; level < kLevels; ++level) {
    const std::int64_t in = width << level;
    const std::int64_t out = 2 * in;
    const auto blocks = [&](const char* name, std::int64_t first_in) {
      return std::array<const Block*, 2>{
          &add_child(fmt::format("{}{}", name, 2 * level + 1), std::make_unique<Block>(first_in, out, 2)),
          &add_child(fmt::format("{}{}", name, 2 * level + 2), std::make_unique<Block>(out, out, 1))};
    };
    colour_.blocks[level] = blocks("rgb_encoder_layer", in);
    depth_.blocks[level] = blocks("depth_layer", level == 0 ? in : out);
    colour_.ups[level] =
        &add_child(fmt::format("rgb_decoder_layer{}", 2 * level), std::make_unique<Upsampling>(out, in));
    depth_.ups[level] =
        &add_child(fmt::format("decoder_layer{}", kLevels - level), std::make_unique<Upsampling>(out, in));
  }
  colour_output_ = &add_child("rgb_decoder_output", std::make_unique<Upsampling>(width, 2, 3, 1));
  depth_output_ = &add_child("decoder_layer6", std::make_unique<ConvNorm>(width, 2, ConvNorm::Options()));
}

ENet::Outputs ENet::forward(const Tensor& colours, const DepthMap& sparse) const {
  using Pyramid = std::array<Tensor, kLevels + 1>;
  Pyramid places;
  DepthMap pooled = sparse;
  for (int level = 0; level <= kLevels; ++level) {
    if (level > 0) pooled = halved(pooled);
    places[level] = places_of(pooled, 1 << level, colours.device());
  }
  const auto descend = [&](const Branch& branch, int level, const Tensor& x) {
    const Tensor& after = places[level + 1];
    return branch.blocks[level][1]->forward(branch.blocks[level][0]->forward(x, places[level], after), after,
                                            after);
  };
  const Tensor measured = as_tensor(sparse, colours.device());

  Pyramid first = {colour_.stem->forward(concatenate({colours, measured}, 3))};
  for (int level = 0; level < kLevels; ++level) first[level + 1] = descend(colour_, level, first[level]);
  for (int level = kLevels - 1; level >= 0; --level)
    first[level] = first[level] + colour_.ups[level]->forward(first[level + 1]);
  const Tensor from_colour = colour_output_->forward(first[0]);

  Pyramid second = {depth_.stem->forward(concatenate({measured, channel(from_colour, 0)}, 3))};
  for (int level = 0; level < kLevels; ++level)
    second[level + 1] =
        descend(depth_, level, level == 0 ? second[0] : concatenate({first[level], second[level]}, 3));
  Pyramid decoded;
  decoded[kLevels] = first[kLevels];
  for (int level = kLevels - 1; level >= 0; --level)
    decoded[level] = depth_.ups[level]->forward(second[level + 1] + decoded[level + 1]);
  const Tensor from_depth = depth_output_->forward(decoded[0]);

  // Each branch gives a depth and its confidence.
  const Tensor share = sigmoid(channel(from_colour, 1) - channel(from_depth, 1));
  return {share * channel(from_colour, 0) + (1 - share) * channel(from_depth, 0),
          concatenate({first[0], decoded[0]}, 3), concatenate({first[1], decoded[1]}, 3)};
}

}  // namespace lode
