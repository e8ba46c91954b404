#include "training/fine_tuning.h"

#include <cmath>

#include "engine/check.h"
#include "engine/spelling.h"
#include "training/class_layers.h"
#include "training/velocities.h"

namespace lode {

bool take_over_weights(const ModelFile& model, const std::string& origin, const std::string& recipe,
                       Detector& detector) {
  // Reading a recipe writes defaults into it, so the run's own is left alone.
  Recipe earlier = Recipe::parse(model.recipe, origin + " (recipe)");
  Recipe present = Recipe::parse(recipe, "the recipe");
  const DetectorInput before = read_data_settings(earlier.root()).input;
  const DetectorInput now = read_data_settings(present.root()).input;
  const HeadClasses classes_before(earlier.root());
  HeadClasses classes_now(present.root());
  classes_now.adopt_names_of(classes_before);
  const auto height = [](const DetectorInput& input) { return input.range_max[2] - input.range_min[2]; };
  if (classes_before.names == classes_now.names && before.fields == now.fields &&
      std::fabs(height(before) - height(now)) < 0.01F &&
      class_feature_width(earlier.root().section("model")) ==
          class_feature_width(present.root().section("model")) &&
      predicts_velocity(earlier.root()) == predicts_velocity(present.root())) {
    detector.load_state(model.weights, origin);
    return true;
  }

  NamedTensors weights = detector.state();
  std::vector<std::string> fresh;
  for (auto& [name, tensor] : weights) {
    const std::optional<TakenTensor> taken =
        take_by_class(name, tensor, classes_now, model.weights, classes_before);
    if (!taken || taken->is_partial) fresh.push_back(taken ? name + " (but for the shared classes)" : name);
    tensor = taken ? taken->values : tensor.detach().clone();
  }
  require(2 * fresh.size() < weights.size(),
          "{}: {} of the {} tensors do not fit, the first being '{}'. Name the model that it was trained as",
          origin, fresh.size(), weights.size(), fresh.empty() ? "" : fresh.front());
  detector.load_state(weights, origin);
  if (fresh.empty()) return true;
  warn(fmt::format(
      "{} has other classes, fields, heights or outputs, so it is fine-tuned. These start afresh: {:.300}",
      origin, join(fresh)));
  return false;
}

}  // namespace lode
