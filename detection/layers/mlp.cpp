#include "layers/mlp.h"

#include "engine/check.h"

namespace lode {

Mlp::Mlp(std::int64_t in, const Widths& widths, std::int64_t out, const WeightOptions& last)
    : out_width_(in) {
  const auto item = [this](std::size_t offset) { return std::to_string(3 * layers_.size() + offset); };
  for (const std::int64_t width : widths) {
    layers_.push_back(&add_child(
        "", std::make_unique<Normed<Linear>>(LayerNames{item(0), item(1)}, NormOptions{.relu = true},
                                             out_width_, width, WeightOptions{.bias = false})));
    out_width_ = width;
  }
  if (out == 0) return;
  last_ = &add_child(item(0), std::make_unique<Linear>(out_width_, out, last));
  out_width_ = out;
}

Tensor Mlp::forward(const Tensor& rows) const {
  Tensor x = rows;
  for (const Normed<Linear>* layer : layers_) x = layer->forward(x);
  return last_ == nullptr ? x : last_->forward(x);
}

Mlp::Widths read_widths(const Section& section, std::string_view key, const Mlp::Widths& fallback,
                        std::size_t least) {
  Mlp::Widths widths = section.get_or(key, fallback, kLayerWidth);
  if (widths.size() < least || widths.size() > 8)
    section.reject(key, fmt::format("needs from {} to 8 widths, one for each layer", least));
  return widths;
}

}  // namespace lode
