#pragma once

#include <lode/data/recipe.h>

#include <filesystem>
#include <string>
#include <vector>

namespace lode {

/// Sets data.ground_height, which makes training place its frames, if they need that and the user's own keys
/// allow it. Returns lines that tell of it. It fails if most frames are in a wrong unit or lie on their side.
/// Unless `derives_range`, the recipe's built-in range says where the ground belongs.
std::vector<std::string> fit_ground(const Section& recipe, const std::filesystem::path& folder,
                                    const std::string& split, bool derives_range);

}  // namespace lode
