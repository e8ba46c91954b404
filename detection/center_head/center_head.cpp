// The head's settings and layers.

#include "center_head/center_head.h"

#include <lode/engine/ops.h>

#include <string>
#include <utility>

#include "engine/arguments.h"
#include "engine/check.h"

namespace lode {
namespace {

// The logit that the heatmap starts at. The published branches start at 0.1; at 0.01 the empty cells do not
// swamp the first steps of a short run.
constexpr double kBranchPrior = -2.19;
constexpr double kLinearPrior = -4.6;

CenterTargetSettings read_targets(const Section& section) {
  CenterTargetSettings settings;
  section.read("gaussian_overlap", settings.gaussian_overlap, {0.01, 0.99});
  section.read("min_radius", settings.min_radius, {0, 64});
  section.read("reach", settings.reach, {0, 4});
  return settings;
}

/// A 3x3 convolution at n cells, from the [n * 9, channels] rows around them.
Tensor convolve_windows(const Conv2d& layer, const Tensor& around) {
  const std::int64_t window = 9 * around.size(1);
  return matmul(reshape(around, {around.size(0) / 9, window}), reshape(layer.weight(), {window, -1})) +
         layer.bias();
}

}  // namespace

CenterHead::CenterHead(const Section& recipe, std::int64_t in, std::int64_t classes, const MapGeometry& map)
    : classes_(classes),
      coder_{map, recipe.section("model").section("head").get_or("axis", false)},
      targets_(read_targets(recipe.section("model").section("targets"))),
      weights_(read_loss_weights(recipe)),
      rule_(read_score_rule(recipe, weights_)) {
  if (coder_.has_axis)
    recipe.section("model").section("loss").read("direction", direction_weight_, kNotNegative);

  const Section head = recipe.section("model").section("head");
  const auto width = head.get<std::int64_t>("width", {0, kLayerWidth.high});
  if (width > 0) {
    add_branches(in, width);
  } else {
    const std::int64_t out = box_channels() + classes;
    linear_ = &add_child("linear", std::make_unique<Linear>(in, out,
                                                            WeightOptions{.weight_init = Init::normal(0.02),
                                                                          .bias_init = Init::constant(0)}));
  }
}

void CenterHead::require_own(std::string_view operation, const Outputs& outputs) const {
  const MapGeometry& map = coder_.map;
  require_shape(operation, "the heatmap", outputs.heatmap_logits, {-1, map.rows, map.columns, classes_});
}

Tensor CenterHead::checked_codes(std::string_view operation, const Outputs& outputs,
                                 const Tensor& cells) const {
  require(outputs.box_codes != nullptr, "{}: the outputs have no box codes", operation);
  const Tensor codes = outputs.box_codes(cells);
  require_shape(operation, "the box codes", codes, {cells.count(), box_channels()});
  require_alike(operation, outputs.heatmap_logits, codes);
  return codes.contiguous();
}

void CenterHead::add_branches(std::int64_t in, std::int64_t width) {
  const NormOptions norm = {.relu = true};
  const ConvOptions same = {.padding = 1};
  const auto add_branch = [&](const std::string& name, std::int64_t out, const WeightOptions& hidden,
                              const WeightOptions& last) {
    const std::string path = "heads_list.0." + name;
    branches_.push_back({&add_child(path + ".0", std::make_unique<Normed<Conv2d>>(LayerNames(), norm, width,
                                                                                  width, 3, same, hidden)),
                         &add_child(path + ".1", std::make_unique<Conv2d>(width, out, 3, same, last))});
  };
  shared_ =
      &add_child("shared_conv", std::make_unique<Normed<Conv2d>>(LayerNames(), norm, in, width, 3, same));

  const WeightOptions kaiming = {.weight_init = Init::kaiming_normal(), .bias_init = Init::constant(0)};
  add_branch("center", 2, kaiming, kaiming);
  add_branch("center_z", 1, kaiming, kaiming);
  add_branch("dim", 3, kaiming, kaiming);
  add_branch("rot", coder_.codes() - BoxCoder::kHeading, kaiming, kaiming);
  if (weights_.quality > 0) add_branch("iou", 1, kaiming, kaiming);
  add_branch("hm", classes_, {}, {.bias_init = Init::constant(kBranchPrior)});
}

std::vector<FeatureMap> CenterHead::hidden_box_maps(const FeatureMap& features) const {
  std::vector<FeatureMap> maps;
  for (std::size_t branch = 0; branch + 1 < branches_.size(); ++branch)
    maps.push_back(branches_[branch].hidden->forward(features));
  return maps;
}

Outputs CenterHead::forward(const Scene& scene) const {
  const FeatureMap& map = scene.map;
  if (linear_ != nullptr) {
    const Tensor all = linear_->forward(map.rows);
    const FeatureMap codes = map.with_rows(slice(all, 1, 0, box_channels()));
    return {
        .features = map,
        .heatmap_logits = to_dense(map.with_rows(slice(all, 1, box_channels(), all.size(1)) + kLinearPrior)),
        .box_codes = [codes](const Tensor& cells) { return rows_at(codes, cells); }};
  }
  const FeatureMap features = shared_->forward(map);
  const Conv2d& last = *branches_.back().last;
  const FeatureMap heat = product(last, branches_.back().hidden->forward(features), {});
  // Batch norm needs whole maps for its statistics in training. Otherwise boxes are computed only where asked
  // for.
  const std::vector<FeatureMap> whole = is_training() ? hidden_box_maps(features) : std::vector<FeatureMap>();
  const auto box_codes = [this, features, whole](const Tensor& cells) {
    const Tensor around = cells_around(features, cells);
    const std::vector<FeatureMap> hidden =
        whole.empty() ? hidden_box_maps(focus_on(features, around)) : whole;
    std::vector<Tensor> parts;
    parts.reserve(hidden.size());
    for (std::size_t branch = 0; branch < hidden.size(); ++branch)
      parts.push_back(convolve_windows(*branches_[branch].last, rows_at(hidden[branch], around)));
    return concatenate(parts, 1);
  };
  return {.features = features,
          .heatmap_logits = to_dense(heat.with_rows(heat.rows + last.bias())),
          .box_codes = box_codes};
}

std::unique_ptr<Head> make_center_head(const Section& recipe, const DetectorInput& input,
                                       const SceneShape& scene) {
  return std::make_unique<CenterHead>(recipe, scene.map.channels, std::ssize(input.classes),
                                      scene.map.geometry);
}

}  // namespace lode
