#include "second_stages/towers.h"

#include <lode/engine/ops.h>

#include "layers/mlp.h"
#include "second_stages/roi_coder.h"
#include "second_stages/roi_geometry.h"

namespace lode {

Tower::Tower(const Section& stage, std::string_view key, std::int64_t in)
    : dropout_(stage.get_or("dropout", 0.3, {0, 0.99})), out_width_(in) {
  const std::vector<std::int64_t> widths = read_widths(stage, key, {256, 256});
  const WeightOptions options = {.bias = false, .weight_init = Init::xavier_normal()};
  for (const std::int64_t width : widths) {
    const std::size_t item = 4 * layers_.size();
    const LayerNames names = {std::to_string(item), std::to_string(item + 1)};
    layers_.push_back(&add_child(
        "", std::make_unique<Normed<Linear>>(names, NormOptions{.relu = true}, out_width_, width, options)));
    out_width_ = width;
  }
  add_child("", dropout_);
}

Tensor Tower::forward(const Tensor& rows, RandomKey key) const {
  Tensor x = rows;
  for (std::size_t index = 0; index < layers_.size(); ++index) {
    if (index > 0) x = dropout_.forward(x, key.fork(index));
    x = layers_[index]->forward(x);
  }
  return x;
}

RoiPredictor::RoiPredictor(const Section& stage, std::int64_t in, const PredictorLayout& layout)
    : describes_(stage.get_or("describe", false)),
      code_scale_(stage.get_or("code_scale", 1.0, kPositive)),
      score_tower_(stage, "towers", in + (describes_ ? kRoiDescription : 0)),
      box_tower_(stage, "towers", in + (describes_ ? kRoiDescription : 0)),
      score_output_(score_tower_.out_width(), 1,
                    {.weight_init = layout.score_init, .bias_init = Init::constant(0)}),
      box_output_(box_tower_.out_width(), RoiCoder::kCodes,
                  {.weight_init = layout.box_init, .bias_init = Init::constant(0)}) {
  const auto add = [this](const std::string& name, Tower& tower, const std::string& output_name,
                          Linear& output) {
    add_child(name, tower);
    add_child(output_name.empty() ? name + "." + tower.next_name() : output_name, output);
  };
  add(layout.score_tower, score_tower_, layout.score_output, score_output_);
  add(layout.box_tower, box_tower_, layout.box_output, box_output_);
}

void RoiPredictor::predict(const Tensor& features, RandomKey key, RoiOutputs& round) const {
  const Tensor rows = describes_ ? concatenate({features, describe_rois(round.rois)}, 1) : features;
  round.logits = score_output_.forward(score_tower_.forward(rows, key.fork("score")));
  round.codes = box_output_.forward(box_tower_.forward(rows, key.fork("box"))) * code_scale_;
}

}  // namespace lode
