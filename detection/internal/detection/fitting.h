#pragma once

#include <lode/data/recipe.h>

#include <filesystem>
#include <string>
#include <vector>

namespace lode {

/// Derives from the training frames what the recipe cannot know of them: nearly all of `data` for a plain
/// dataset, and all anchors or a point head's sizes: always for a plain dataset, and for the others
/// if a class lacks one. What the user has set stays. Returns lines that tell what was derived.
std::vector<std::string> fit_to_dataset(const Section& recipe, const std::filesystem::path& folder);

}  // namespace lode
