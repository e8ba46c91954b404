// The head's settings and layers.

#include "heads/center/center_head.h"

#include <lode/engine/ops.h>

#include <numeric>
#include <string>
#include <utility>

#include "detection/settings.h"
#include "engine/arguments.h"
#include "engine/check.h"

namespace lode {
namespace {

// The logit that the heatmap starts at. The published branches start at 0.1; at 0.01 the empty cells do not
// swamp the first steps of a short run.
constexpr double kBranchPrior = -2.19;
constexpr double kLinearPrior = -4.6;

ClassGroups read_groups(const Section& head, int classes) {
  const std::vector<int> sizes =
      head.has("groups") ? head.get<std::vector<int>>("groups", {1, 1e4}) : std::vector{classes};
  if (std::ssize(sizes) > ClassGroups::kMost || std::reduce(sizes.begin(), sizes.end()) != classes) {
    head.reject("groups",
                fmt::format("expected at most {} numbers of classes that add up to the {} of data.classes",
                            ClassGroups::kMost, classes));
  }
  ClassGroups groups = {.count = static_cast<int>(sizes.size())};
  std::partial_sum(sizes.begin(), sizes.end(), &groups.starts[1]);
  return groups;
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
      groups_(read_groups(recipe.section("model").section("head"), static_cast<int>(classes))),
      coder_(read_box_coder(recipe, map)),
      peaks_(read_peak_settings(recipe)),
      reach_(recipe.section("model").section("targets").get_or("reach", 0, {0, 4})),
      box_loss_(recipe, coder_),
      rule_(read_score_rule(recipe, box_loss_.weights())) {
  const Section head = recipe.section("model").section("head");
  const auto width = head.get<std::int64_t>("width", {0, kLayerWidth.high});
  if (width > 0) {
    add_branches(in, width);
  } else {
    add_linear(recipe.section("model"), in);
  }
}

void CenterHead::add_linear(const Section& model, std::int64_t in) {
  const WeightOptions small = {.weight_init = Init::normal(0.02), .bias_init = Init::constant(0)};
  const std::int64_t codes = groups_.count * box_channels();
  const std::int64_t hidden = class_feature_width(model);
  if (hidden == 0) {
    linear_ = &add_child("linear", std::make_unique<Linear>(in, codes + classes_, small));
    return;
  }
  linear_ = &add_child("box_linear", std::make_unique<Linear>(in, codes, small));
  class_features_ = &add_child("class_features", std::make_unique<Mlp>(in, Mlp::Widths{hidden}));
  class_scores_ = &add_child("class_linear", std::make_unique<Linear>(hidden, classes_, small));
}

Outputs CenterHead::forward_linear(const FeatureMap& map) const {
  const Tensor all = linear_->forward(map.rows);
  const std::int64_t first_class = groups_.count * box_channels();
  const FeatureMap codes = map.with_rows(slice(all, 1, 0, first_class));
  const FeatureMap features =
      class_features_ != nullptr ? map.with_rows(class_features_->forward(map.rows)) : map;
  const Tensor logits = class_scores_ != nullptr ? class_scores_->forward(features.rows)
                                                 : slice(all, 1, first_class, all.size(1));
  return {.features = features,
          .heatmap_logits = to_dense(map.with_rows(logits + kLinearPrior)),
          .box_codes = [codes](const Tensor& cells) { return rows_at(codes, cells); }};
}

void CenterHead::require_own(std::string_view operation, const Outputs& outputs) const {
  const MapGeometry& map = coder_.map;
  require_shape(operation, "the heatmap", outputs.heatmap_logits, {-1, map.rows, map.columns, classes_});
}

Tensor CenterHead::checked_codes(std::string_view operation, const Outputs& outputs,
                                 const Tensor& cells) const {
  require(outputs.box_codes != nullptr, "{}: the outputs have no box codes", operation);
  const Tensor codes = outputs.box_codes(cells);
  require_shape(operation, "the box codes", codes, {cells.count(), groups_.count * box_channels()});
  require_alike(operation, outputs.heatmap_logits, codes);
  return codes.contiguous();
}

void CenterHead::add_branches(std::int64_t in, std::int64_t width) {
  const NormOptions norm = {.relu = true};
  const ConvOptions same = {.padding = 1};
  shared_ =
      &add_child("shared_conv", std::make_unique<Normed<Conv2d>>(LayerNames(), norm, in, width, 3, same));

  const WeightOptions kaiming = {.weight_init = Init::kaiming_normal(), .bias_init = Init::constant(0)};
  for (int group = 0; group < groups_.count; ++group) {
    const auto branch = [&](const char* name, std::int64_t out, const WeightOptions& hidden,
                            const WeightOptions& last) {
      const std::string path = fmt::format("heads_list.{}.{}", group, name);
      return Branch{&add_child(path + ".0", std::make_unique<Normed<Conv2d>>(LayerNames(), norm, width, width,
                                                                             3, same, hidden)),
                    &add_child(path + ".1", std::make_unique<Conv2d>(width, out, 3, same, last))};
    };
    const auto add_box_branch = [&](const char* name, std::int64_t out) {
      box_branches_.push_back(branch(name, out, kaiming, kaiming));
    };
    add_box_branch("center", 2);
    add_box_branch("center_z", 1);
    add_box_branch("dim", 3);
    add_box_branch("rot", coder_.velocity_code() - BoxCoder::kHeading);
    if (coder_.has_velocity) add_box_branch("vel", 2);
    if (box_loss_.weights().quality > 0) add_box_branch("iou", 1);
    heat_branches_.push_back(branch("hm", groups_.starts[group + 1] - groups_.starts[group], {},
                                    {.bias_init = Init::constant(kBranchPrior)}));
  }
}

std::vector<FeatureMap> CenterHead::hidden_box_maps(const FeatureMap& features) const {
  std::vector<FeatureMap> maps;
  for (const Branch& branch : box_branches_) maps.push_back(branch.hidden->forward(features));
  return maps;
}

Outputs CenterHead::forward(const Scene& scene) const {
  const FeatureMap& map = scene.map;
  if (linear_ != nullptr) return forward_linear(map);
  const FeatureMap features = shared_->forward(map);
  std::vector<FeatureMap> heats;
  for (const auto& [hidden, last] : heat_branches_)
    heats.push_back(product(*last, hidden->forward(features), {}));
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
      parts.push_back(convolve_windows(*box_branches_[branch].last, rows_at(hidden[branch], around)));
    return concatenate(parts, 1);
  };
  std::vector<Tensor> logits;
  for (std::size_t group = 0; group < heats.size(); ++group)
    logits.push_back(
        to_dense(heats[group].with_rows(heats[group].rows + heat_branches_[group].last->bias())));
  return {.features = features,
          .heatmap_logits = logits.size() == 1 ? logits.front() : concatenate(logits, 3),
          .box_codes = box_codes};
}

std::unique_ptr<Head> make_center_head(const Section& recipe, const DetectorInput& input,
                                       const SceneShape& scene) {
  return std::make_unique<CenterHead>(recipe, scene.map.channels, std::ssize(input.classes),
                                      scene.map.geometry);
}

}  // namespace lode
