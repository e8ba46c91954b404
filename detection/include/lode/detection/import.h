#pragma once

#include <lode/data/recipe.h>
#include <lode/engine/log.h>

#include <cstdint>
#include <filesystem>
#include <string>

namespace lode {

/// The options of `lode import`.
struct ImportOptions {
  /// A .pth file of OpenPCDet, CasA, VirConv or PENet.
  std::filesystem::path checkpoint;
  /// What it was trained as, and on.
  RecipeSources recipe;
  /// The model file to write.
  std::filesystem::path out;
  Reporter reporter;
};

struct ImportResult {
  /// The recipe's.
  std::string name;
  std::int64_t parameters = 0;
};

/// Nothing in the checkpoint is executed. It fails unless every tensor has its place, though for PENet
/// an extra one only gives a warning.
ImportResult import_checkpoint(const ImportOptions& options);

}  // namespace lode
