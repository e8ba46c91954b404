#include "backbones/sparse_decoder.h"

#include <lode/engine/ops.h>

#include "engine/check.h"

namespace lode {

SparseDecoder::SparseDecoder(const Section& settings, const NormOptions& norm,
                             const SparseBackbone& encoder) {
  const std::vector<LevelShape> shapes = encoder.levels();
  const int finest = settings.get_or("finest", 1, {1, static_cast<double>(shapes.size())});
  const bool has_blocks = settings.get_or("blocks", true);
  const Dims cube = {3, 3, 3};
  const WeightOptions no_bias = {.bias = false};
  const auto submanifold = [&](std::string name, std::int64_t in, std::int64_t out) {
    return &add_child(std::move(name),
                      std::make_unique<Normed<SubmanifoldConv>>(LayerNames(), norm, in, out, cube, no_bias));
  };
  for (auto number = static_cast<int>(shapes.size()); number >= finest; --number) {
    const std::int64_t width = shapes[number - 1].channels;
    Level& level = levels_.emplace_back();
    if (has_blocks)
      level.lateral =
          &add_child(fmt::format("conv_up_t{}", number), std::make_unique<ResidualBlock>(width, norm, false));
    level.merge = submanifold(fmt::format("conv_up_m{}", number), 2 * width, width);
    if (number == finest) break;
    const std::int64_t finer = shapes[number - 2].channels;
    level.up = &add_child(
        fmt::format("inv_conv{}.0", number),
        std::make_unique<InverseConv>(width, finer, cube, encoder.reduction_into(number - 1), no_bias));
    level.up_norm = &add_child(fmt::format("inv_conv{}.1", number), std::make_unique<BatchNorm>(finer, norm));
  }
  shape_ = shapes[finest - 1];
  last_ = submanifold("conv5.0", shape_.channels, shape_.channels);
}

SparseTensor SparseDecoder::forward(const std::vector<SparseTensor>& levels) const {
  auto own = levels.rbegin();
  SparseTensor x = *own;
  for (const Level& level : levels_) {
    const Tensor lateral = level.lateral == nullptr ? own->features : level.lateral->forward(*own).features;
    const Tensor joined = concatenate({x.features, lateral}, 1);
    // The shortcut adds each two channels that lie side by side.
    const Tensor shortcut =
        reshape(sum(reshape(joined, {lateral.size(0), lateral.size(1), 2}), 2), lateral.shape());
    x = {own->sites, level.merge->forward(SparseTensor{own->sites, joined}).features + shortcut};
    if (level.up == nullptr) break;
    x = level.up->forward(x, (++own)->sites);
    x.features = level.up_norm->forward(x.features);
  }
  return last_->forward(x);
}

}  // namespace lode
