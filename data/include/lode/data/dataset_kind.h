#pragma once

#include <lode/data/dataset.h>
#include <lode/data/recipe.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// How to read the folders of one layout. The first three functions are needed.
struct DatasetKind {
  std::function<bool(const std::filesystem::path& folder)> recognises;
  /// Which of "train", "val" and "test" the folder has.
  std::function<std::vector<std::string>(const std::filesystem::path& folder, const DatasetOptions& options)>
      splits;
  /// Besides those splits it must take "all".
  std::function<std::unique_ptr<Dataset>(const std::filesystem::path& folder, std::string_view split,
                                         const DatasetOptions& options)>
      open;
  /// Reads the kind's own keys from the recipe's `data` section, as a rule into `options.own`.
  std::function<void(const Section& data, DatasetOptions& options)> read_options;

  /// Whether the classes, range and intensity scale are derived from the training frames.
  bool derives_recipe = true;
  /// Whether it can add virtual points to its scans.
  bool has_virtual_points = false;
  /// Whether its val frames may be partly labelled. Otherwise they are opened as fully labelled.
  bool has_partial_val_labels = false;
  /// Whether it computes its frames and reads none. A run then checks only the first few of its train split.
  bool is_generated = false;
};

/// Lets `--dataset` and `data.kind` name the kind, and replaces any of that name. The kind that was
/// registered last is the first to be asked whether it recognises a folder.
void register_dataset_kind(const std::string& name, DatasetKind kind);

std::vector<std::string> dataset_kinds();

}  // namespace lode
