#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace lode {

/// The names of the trained models that come with Lode.
std::vector<std::string> shipped_models();
/// The same for depth networks, which find_model knows too.
std::vector<std::string> shipped_depth_networks();

/// The file that a name stands for: a shipped model, a model file, or the model in a run's folder.
std::filesystem::path find_model(const std::string& name_or_path);

/// Where the shipped models lie, for a program that is not installed beside them.
void set_shipped_models_folder(const std::filesystem::path& folder);

// CMake defines this for the programs of other projects.
#ifdef LODE_MODELS_FOLDER
namespace detail {
inline const bool kKnowsModelsFolder = (set_shipped_models_folder(LODE_MODELS_FOLDER), true);
}
#endif

}  // namespace lode
