#pragma once

#include <lode/data/recipe.h>

#include <vector>

#include "sparse/set_abstraction.h"

namespace lode {

/// Reads `radii`, `neighbours` and `widths`, which have a value for each scale, and `layers`.
std::vector<SetAbstraction::Scale> read_ball_scales(const Section& section);

}  // namespace lode
