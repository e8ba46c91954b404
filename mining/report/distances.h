#pragma once

#include <lode/detection/scores.h>

#include <string>

namespace lode {

/// For each class, a chart of its 3D AP at one level in each band of distance. Empty without bands.
std::string distance_section(const Scores& scores, std::size_t level);

}  // namespace lode
