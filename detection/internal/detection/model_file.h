#pragma once

#include <lode/data/recipe.h>
#include <lode/nn/named_tensors.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "detection/intensity.h"
#include "detection/pipeline.h"

namespace lode {

/// What model.safetensors holds.
struct ModelFile {
  NamedTensors weights;
  /// Resolved, as YAML.
  std::string recipe;
  std::optional<IntensityRange> intensities;
  std::optional<TrainingFrame> frame;
};

/// Fails, naming the tensor, if a weight is not finite. So do the next two.
void require_finite(const NamedTensors& weights, const std::filesystem::path& path);
void write_model_file(const std::filesystem::path& path, const ModelFile& model);
ModelFile read_model_file(const std::filesystem::path& path);

struct LoadedModel {
  Recipe recipe;
  Pipeline pipeline;
};

/// Each override is "KEY=VALUE", for a key that inference reads. One for data.range or data.intensity_scale
/// turns off that part of the placing.
LoadedModel load_model(const std::filesystem::path& path, Device device,
                       const std::vector<std::string>& overrides = {});

}  // namespace lode
