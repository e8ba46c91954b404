#include "training/velocities.h"

namespace lode {

bool predicts_velocity(const Section& recipe) {
  if (!recipe.section("model").has("head")) return false;
  const Section head = recipe.section("model").section("head");
  return head.has("velocity") && head.get<bool>("velocity");
}

void require_velocities(const Section& recipe, const Dataset& dataset, const ClassList& classes) {
  if (!predicts_velocity(recipe)) return;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    for (const LabelledObject& object : dataset.objects(frame)) {
      if (object.velocity != Velocity() && classes.label_of(object.class_name)) return;
    }
  }
  recipe.section("model").section("head").reject(
      "velocity",
      "no training label has a velocity other than zero, so the predicted ones would mean nothing. Add "
      "\"velocity\": [x, y] to the boxes in Lode's JSON, or set this key to false and remove any "
      "model.loss.velocity");
}

}  // namespace lode
