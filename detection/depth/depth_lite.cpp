#include "depth/depth_lite.h"

#include <lode/engine/detail/threads.h>
#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include "data/depth.h"
#include "engine/check.h"

namespace lode {
namespace {

constexpr int kGuesses = Neighbourhoods::kGuesses;
constexpr NormOptions kNorm = {.relu = true, .momentum = 0.02};
const WeightOptions kNoBias = {.bias = false};

}  // namespace

DepthLite::DepthLite(const Section& settings) {
  const auto widths = settings.get<std::vector<std::int64_t>>("widths", kLayerWidth);
  if (widths.empty() || widths.size() > 6) settings.reject("widths", "needs 1 to 6 values");
  const auto convolution = [&](const std::string& name, std::int64_t in, std::int64_t out, int kernel,
                               int step) {
    return &add_child(name, std::make_unique<Normed<Conv2d>>(LayerNames(), kNorm, in, out, kernel,
                                                             ConvOptions{step, (kernel - 1) / 2}, kNoBias));
  };
  for (std::size_t index = 0; index < widths.size(); ++index) {
    const std::string name = fmt::format("levels.{}.", index);
    const std::int64_t width = widths[index];
    Level& level = levels_.emplace_back();
    level.down = index == 0 ? convolution(name + "down", Neighbourhoods::kMapChannels, width, 2, 2)
                            : convolution(name + "down", widths[index - 1], width, 3, 2);
    level.encode = convolution(name + "encode", width, width, 3, 1);
    if (index + 1 == widths.size()) break;
    level.up = &add_child(
        name + "up", std::make_unique<Normed<ConvTranspose2d>>(LayerNames(), kNorm, widths[index + 1], width,
                                                               2, ConvOptions{2}, kNoBias));
    if (index > 0) level.decode = convolution(name + "decode", width, width, 3, 1);
  }
  std::int64_t in = widths.front() + Neighbourhoods::kFeatures;
  for (const std::int64_t width : settings.get<std::vector<std::int64_t>>("head", kLayerWidth)) {
    hidden_.push_back(&add_child(fmt::format("head.{}", hidden_.size()),
                                 std::make_unique<Normed<Linear>>(LayerNames(), kNorm, in, width, kNoBias)));
    in = width;
  }
  // A weight for each guess, a correction, and the confidence.
  output_ = &add_child("output", std::make_unique<Linear>(in, kGuesses + 2));

  const auto [width, height] = settings.get_array<int, 2>("window", {1, 4096});
  if (width % stride() != 0 || height % stride() != 0)
    settings.reject("window", fmt::format("needs multiples of {}", stride()));
  window_ = {width, height};
  squared_weight_ = settings.get<double>("squared_loss", kNotNegative);
}

Tensor DepthLite::describe(std::span<const Neighbourhoods* const> scenes) const {
  const DepthMap& first = scenes.front()->completed();
  const Tensor maps =
      Tensor::empty({std::ssize(scenes), first.height, first.width, Neighbourhoods::kMapChannels});
  const std::size_t size = first.pixels.size() * Neighbourhoods::kMapChannels;
  for (std::size_t scene = 0; scene < scenes.size(); ++scene)
    scenes[scene]->write_map({maps.data<float>() + scene * size, size});

  FeatureMap map = FeatureMap::of(maps.to(output_->weight().device()).to(output_->weight().dtype()));
  std::vector<FeatureMap> skips;
  for (const Level& level : levels_) skips.push_back(map = level.encode->forward(level.down->forward(map)));
  for (std::size_t index = levels_.size() - 1; index-- > 0;) {
    const Level& level = levels_[index];
    map = skips[index].with_rows(skips[index].rows +
                                 reshape(to_dense(level.up->forward(map)), skips[index].rows.shape()));
    if (level.decode != nullptr) map = level.decode->forward(map);
  }
  return map.rows;
}

DepthLite::Answers DepthLite::answer(const Tensor& context, std::span<const Neighbourhoods* const> scenes,
                                     std::span<const std::int32_t> pixels) const {
  const int width = scenes.front()->completed().width;
  const int height = scenes.front()->completed().height;
  const std::int64_t count = std::ssize(pixels);
  const Tensor guesses = Tensor::empty({count, kGuesses});
  const Tensor features = Tensor::empty({count, Neighbourhoods::kFeatures});
  std::vector<std::int32_t> cells(count);
  parallel_ranges(count, 1024, [&](std::int64_t begin, std::int64_t end) {
    float* const all_guesses = guesses.data<float>();
    float* const all_features = features.data<float>();
    for (std::int64_t index = begin; index < end; ++index) {
      const int row = pixels[index] / width;
      const int u = pixels[index] % width;
      cells[index] = row / 2 * (width / 2) + u / 2;
      scenes[row / height]->describe(u, row % height, all_guesses + index * kGuesses,
                                     all_features + index * Neighbourhoods::kFeatures);
    }
  });

  const auto moved = [&](const Tensor& values) { return values.to(context.device()).to(context.dtype()); };
  Tensor x =
      concatenate({gather_rows(context, Tensor::from(cells, {count}, context.device())), moved(features)}, 1);
  for (const Normed<Linear>* layer : hidden_) x = layer->forward(x);
  x = output_->forward(x);
  // Shares that cannot vanish or overflow, and cost less than a softmax.
  const Tensor shares = exp(clamp(slice(x, 1, 0, kGuesses), -30, 30));
  const Tensor correction = exp(0.02 * clamp(slice(x, 1, kGuesses, kGuesses + 1), -30, 30));
  return {sum(shares * moved(guesses), 1) / sum(shares, 1) * correction,
          slice(x, 1, kGuesses + 1, kGuesses + 2)};
}

CompletedDepth DepthLite::complete(const PointCloud& scan, const Calibration& camera,
                                   const Image& image) const {
  const NoGradScope no_grad;
  const DepthMap sparse = project_scan(scan, camera);
  CompletedDepth result = {{sparse.width, sparse.height}, {sparse.width, sparse.height}};
  // The rows above the scan stay unknown.
  const auto highest = std::ranges::find_if(sparse.pixels, [](float depth) { return depth > 0; });
  if (highest == sparse.pixels.end()) return result;
  const auto width = static_cast<int>(round_up(sparse.width, stride()));
  const auto height =
      static_cast<int>(round_up(sparse.height - (highest - sparse.pixels.begin()) / sparse.width, stride()));
  const int top = sparse.height - height;
  const Neighbourhoods scene(sparse.window(0, top, width, height),
                             image.empty() ? Image() : image.window(0, top, width, height),
                             camera.focal_length());
  const std::array scenes = {&scene};
  const Tensor context = describe(scenes);

  std::vector<std::int32_t> pixels;
  for (int v = std::max(-top, 0); v < height; ++v) {
    for (int u = 0; u < sparse.width; ++u) {
      if (scene.completed().at(u, v) > 0) pixels.push_back(v * width + u);
    }
  }
  // So many at a time stay in the processor's cache.
  constexpr std::size_t kPiece = 8192;
  for (std::size_t begin = 0; begin < pixels.size(); begin += kPiece) {
    const auto piece = std::span(pixels).subspan(begin, std::min(kPiece, pixels.size() - begin));
    const Answers answers = answer(context, scenes, piece);
    const std::vector<float> depths = answers.depths.to_vector<float>();
    const std::vector<float> confidences = sigmoid(answers.confidence_logits).to_vector<float>();
    for (std::size_t index = 0; index < piece.size(); ++index) {
      const int u = piece[index] % width;
      const int v = piece[index] / width + top;
      result.depth.at(u, v) = depths[index];
      result.confidence.at(u, v) = confidences[index];
    }
  }
  return result;
}

std::vector<LossTerm> DepthLite::loss(std::span<const DepthSample> samples) const {
  std::vector<const Neighbourhoods*> scenes;
  std::vector<std::int32_t> pixels;
  std::vector<float> depths;
  for (const DepthSample& sample : samples) {
    const auto first = static_cast<std::int32_t>(scenes.size() * sample.scene.completed().pixels.size());
    for (const std::int32_t pixel : sample.pixels) pixels.push_back(first + pixel);
    depths.insert(depths.end(), sample.depths.begin(), sample.depths.end());
    scenes.push_back(&sample.scene);
  }
  const Answers answers = answer(describe(scenes), scenes, pixels);
  const Tensor truth =
      Tensor::from(depths, {std::ssize(depths), 1}, answers.depths.device()).to(answers.depths.dtype());
  const Tensor errors = l1_loss(answers.depths, truth);
  // The absolute error alone would stake all on the likelier of two surfaces.
  return {{"absolute", mean(errors)},
          {"squared", squared_weight_ * mean(errors * errors)},
          {"confidence", mean(binary_cross_entropy(answers.confidence_logits, less(errors, 0.03 * truth)))}};
}

}  // namespace lode
