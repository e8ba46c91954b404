#include "detection/model_file.h"

#include <cmath>

#include "detection/stamp.h"
#include "engine/check.h"

namespace lode {

void require_finite(const NamedTensors& weights, const std::filesystem::path& path) {
  for (const auto& [name, tensor] : weights) {
    const bool finite =
        std::ranges::all_of(tensor.to_vector<float>(), [](float x) { return std::isfinite(x); });
    require(finite,
            "{}: the tensor '{}' holds NaN or infinity: the training diverged, or the file is damaged",
            path.string(), name);
  }
}

void write_model_file(const std::filesystem::path& path, const ModelFile& model) {
  require_finite(model.weights, path);
  TensorFile file = {.tensors = model.weights, .metadata = {{"recipe", model.recipe}}};
  if (model.intensities) {
    file.metadata["intensity_low"] = fmt::format("{}", model.intensities->low);
    file.metadata["intensity_high"] = fmt::format("{}", model.intensities->high);
  }
  if (const std::optional<TrainingFrame>& frame = model.frame) {
    file.metadata["half_view"] = fmt::format("{}", frame->half_view);
    if (frame->ground_height) file.metadata["ground_height"] = fmt::format("{}", *frame->ground_height);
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
  if (file.metadata.contains("half_view")) {
    TrainingFrame& frame = model.frame.emplace();
    frame.half_view = metadata_number(file, "half_view", origin);
    if (file.metadata.contains("ground_height"))
      frame.ground_height = metadata_number(file, "ground_height", origin);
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
  const Section data = recipe.root().section("data");
  ExpectedScans expected = {file.frame.value_or(presumed_frame(pipeline.data())), file.intensities,
                            !data.is_overridden("intensity_scale")};
  if (const std::optional<double> height = pipeline.data().placing.ground_height)
    expected.frame.ground_height = height;
  if (data.is_overridden("range")) expected.frame = {};
  pipeline.expect(expected);
  return {std::move(recipe), std::move(pipeline)};
}

}  // namespace lode
