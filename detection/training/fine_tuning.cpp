#include "training/fine_tuning.h"

#include <algorithm>

#include "data/text_table.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

/// The layers whose outputs mean one class each. Their shapes alone would not tell, for as many other
/// classes.
bool is_of_classes(std::string_view name, const Tensor& tensor, std::int64_t classes) {
  constexpr std::array kPrefixes = {"dense_head.linear.", "dense_head.conv_", "dense_head.heatmap_head.1.",
                                    "dense_head.class_encoding.", "dense_head.prediction_head.heatmap.1."};
  return std::ranges::any_of(kPrefixes, [&](const char* prefix) { return name.starts_with(prefix); }) ||
         (name.starts_with("dense_head.") && name.find(".hm.1.") != std::string_view::npos) ||
         (name.starts_with("point_head.cls_layers.") && tensor.size(-1) == classes);
}

}  // namespace

bool take_over_weights(const ModelFile& model, const std::string& origin, const Pipeline& pipeline) {
  Recipe recipe = Recipe::parse(model.recipe, origin + " (recipe)");
  const DetectorInput before = read_data_settings(recipe.root()).input;
  const DetectorInput& now = pipeline.data().input;
  const bool has_same_classes = std::ranges::equal(before.classes, now.classes, same_name);
  const auto height = [](const DetectorInput& input) { return input.range_max[2] - input.range_min[2]; };
  if (has_same_classes && before.fields == now.fields && std::fabs(height(before) - height(now)) < 0.01F) {
    pipeline.detector().load_state(model.weights, origin);
    return true;
  }

  NamedTensors weights = pipeline.detector().state();
  std::vector<std::string> fresh;
  for (auto& [name, tensor] : weights) {
    const auto found = model.weights.find(name);
    if (found != model.weights.end() && found->second.shape() == tensor.shape() &&
        (has_same_classes || !is_of_classes(name, tensor, std::ssize(now.classes)))) {
      tensor = found->second;
    } else {
      fresh.push_back(name);
      tensor = tensor.detach().clone();
    }
  }
  require(2 * fresh.size() < weights.size(),
          "{}: {} of the {} tensors do not fit, the first being '{}'. Name the model that it was trained as",
          origin, fresh.size(), weights.size(), fresh.empty() ? "" : fresh.front());
  pipeline.detector().load_state(weights, origin);
  if (fresh.empty()) return true;
  warn(
      fmt::format("{} has other classes, fields or heights, so it is fine-tuned. These start afresh: {:.300}",
                  origin, join(fresh)));
  return false;
}

}  // namespace lode
