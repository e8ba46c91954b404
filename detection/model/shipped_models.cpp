#include <lode/detection/shipped_models.h>

#include <lode/data/recipe.h>

#include <algorithm>

#include "data/folders.h"
#include "detection/run_folder.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

fs::path& given_folder() {
  static fs::path folder;
  return folder;
}

// Found from the program's own place, so that an installation can be moved.
std::vector<fs::path> shipped_files(const fs::path& part = {}) {
  std::error_code ignored;
  const fs::path home = fs::read_symlink("/proc/self/exe", ignored).parent_path();
  for (const fs::path& folder : {given_folder(), home / "shipped-models", home / LODE_INSTALLED_MODELS}) {
    if (is_folder(folder) && is_folder(folder / part)) return files_in(folder / part, ".safetensors");
  }
  return {};
}

std::vector<std::string> names_of(const std::vector<fs::path>& files) {
  std::vector<std::string> names;
  for (const fs::path& file : files) names.push_back(file.stem().string());
  std::ranges::sort(names);
  return names;
}

}  // namespace

void set_shipped_models_folder(const fs::path& folder) {
  given_folder() = folder;
}

std::vector<std::string> shipped_models() {
  return names_of(shipped_files());
}

std::vector<std::string> shipped_depth_networks() {
  return names_of(shipped_files("depth"));
}

fs::path find_model(const std::string& name_or_path) {
  for (const char* part : {"", "depth"}) {
    for (const fs::path& file : shipped_files(part)) {
      if (file.stem() == name_or_path) return file;
    }
  }
  if (is_folder(name_or_path)) return fs::path(name_or_path) / kModelFile;
  if (is_present(name_or_path)) return name_or_path;

  require(std::ranges::count(built_in_recipes("models"), name_or_path) == 0,
          "no trained weights come with '{0}'. Train some first: lode train {0} --data DIR --out DIR",
          name_or_path);
  require(
      std::ranges::count(built_in_recipes("depth"), name_or_path) == 0,
      "no trained weights come with '{0}'. Import some first: lode import CHECKPOINT --model {0} --out FILE",
      name_or_path);
  std::vector<std::string> names = shipped_models();
  std::ranges::move(shipped_depth_networks(), std::back_inserter(names));
  fail("{}: there is no such file, and no shipped model of that name ({}){}", name_or_path,
       names.empty() ? "none is installed" : "there is " + join(names), suggestion(name_or_path, names));
}

}  // namespace lode
