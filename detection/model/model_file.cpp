#include "detection/model_file.h"

#include <cmath>

#include "detection/stamp.h"
#include "engine/check.h"

namespace lode {
namespace {

void require_finite(const NamedTensors& weights, const std::filesystem::path& path) {
  for (const auto& [name, tensor] : weights) {
    const bool finite =
        std::ranges::all_of(tensor.to_vector<float>(), [](float x) { return std::isfinite(x); });
    require(finite,
            "{}: the tensor '{}' holds NaN or infinity: the training diverged, or the file is damaged",
            path.string(), name);
  }
}

}  // namespace

void write_model_file(const std::filesystem::path& path, const ModelFile& model) {
  require_finite(model.weights, path);
  TensorFile file = {.tensors = model.weights, .metadata = {{"recipe", model.recipe}}};
  if (model.intensities) {
    file.metadata["intensity_low"] = fmt::format("{}", model.intensities->low);
    file.metadata["intensity_high"] = fmt::format("{}", model.intensities->high);
  }
  write_stamped(path, std::move(file), "model");
}

ModelFile read_model_file(const std::filesystem::path& path) {
  const std::string origin = path.string();
  const TensorFile file = read_safetensors(path);
  require_stamp(file, "model", origin);
  require_finite(file.tensors, path);
  ModelFile model = {.weights = file.tensors, .recipe = metadata_entry(file, "recipe", origin)};
  if (file.metadata.contains("intensity_low")) {
    model.intensities = {static_cast<float>(metadata_number(file, "intensity_low", origin)),
                         static_cast<float>(metadata_number(file, "intensity_high", origin))};
  }
  return model;
}

LoadedModel load_model(const std::filesystem::path& path, Device device,
                       const std::vector<std::string>& overrides) {
  require_available(device);
  const ModelFile file = read_model_file(path);
  Recipe recipe = Recipe::parse(file.recipe, path.string() + " (recipe)", overrides);
  Pipeline pipeline(recipe.root(), device);
  recipe.require_opened_read();
  pipeline.detector().load_state(file.weights, path.string());
  pipeline.expect_intensities(file.intensities);
  return {std::move(recipe), std::move(pipeline)};
}

}  // namespace lode
