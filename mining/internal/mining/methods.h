#pragma once

#include <lode/data/recipe.h>

#include <memory>

#include "detection/method.h"
#include "detection/pipeline.h"

namespace lode {

/// Puts together the parts that the recipe's `method` section has. Both arguments must outlive the method.
std::unique_ptr<Method> make_method(const Section& recipe, const Pipeline& pipeline);

}  // namespace lode
