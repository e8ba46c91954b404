#pragma once

#include <lode/data/dataset.h>
#include <lode/data/recipe.h>

namespace lode {

/// Takes the root of a recipe.
bool predicts_velocity(const Section& recipe);

/// Fails if the head predicts velocities and no label of these classes has one to learn from.
void require_velocities(const Section& recipe, const Dataset& dataset, const ClassList& classes);

}  // namespace lode
