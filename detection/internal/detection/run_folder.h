#pragma once

#include <lode/data/recipe.h>
#include <lode/detection/run.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace lode {

inline constexpr const char* kModelFile = "model.safetensors";
inline constexpr const char* kResultsFile = "results.json";
inline constexpr const char* kMinedFile = "mined.safetensors";

/// The folder of one run, locked against other runs for as long as this lives.
class RunFolder {
 public:
  /// Creates the folder if need be. It changes no results.
  RunFolder(std::filesystem::path path, EarlierRun earlier);

  const std::filesystem::path& path() const { return path_; }
  EarlierRun earlier_run() const { return earlier_; }

  std::filesystem::path config() const { return path_ / "config.yaml"; }
  std::filesystem::path model() const { return path_ / kModelFile; }
  std::filesystem::path metrics() const { return path_ / "metrics.jsonl"; }
  std::filesystem::path report() const { return path_ / "report.html"; }
  std::filesystem::path results_file() const { return path_ / kResultsFile; }
  std::filesystem::path mined() const { return path_ / kMinedFile; }
  std::filesystem::path checkpoint(std::int64_t step) const;
  /// Those that exist, the latest first.
  std::vector<std::filesystem::path> checkpoints() const;

  /// Those of the files named above that exist. The folder may hold others, which no run touches.
  std::vector<std::filesystem::path> results() const;
  void remove_results() const;

 private:
  // The system drops the lock when the process ends, however that happens, so none goes stale.
  class Lock {
   public:
    explicit Lock(const std::filesystem::path& folder);
    ~Lock();
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;

   private:
    int descriptor_;
  };

  std::filesystem::path path_;
  EarlierRun earlier_;
  Lock lock_;
};

/// The recipe of the run that was saved in a folder, or nothing.
std::string saved_recipe(const std::filesystem::path& folder);

/// A resumed run keeps its saved recipe, which may be empty, where the built-in files, the defaults or what
/// is derived from the data have changed since. Where the user's own keys differ, resuming refuses it later.
std::optional<Recipe> recipe_to_keep(const Recipe& now, const std::string& saved,
                                     const std::filesystem::path& folder);

}  // namespace lode
