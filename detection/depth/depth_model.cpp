#include "detection/depth_model.h"

#include "depth/depth_lite.h"
#include "depth/penet.h"
#include "detection/model_file.h"
#include "detection/stamp.h"

namespace lode {
namespace {

constexpr const char* kContent = "depth network";

}  // namespace

DepthMap CompletedDepth::confident(double least) const {
  DepthMap kept = depth;
  for (std::size_t pixel = 0; pixel < confidence.pixels.size(); ++pixel) {
    if (confidence.pixels[pixel] < least) kept.pixels[pixel] = 0;
  }
  return kept;
}

bool is_depth_recipe(Recipe& recipe) {
  return recipe.root().has("depth");
}

bool is_depth_file(const std::filesystem::path& path) {
  return read_safetensors(path).metadata["lode"] == kContent;
}

DepthModel::DepthModel(Recipe source, Device device)
    : recipe(std::move(source)), name(recipe.root().get_or<std::string>("name", kContent)) {
  require_available(device);
  const Section depth = recipe.root().section("depth");
  if (depth.choice("type", {"lite", "penet"}) == "lite") {
    network = std::make_unique<DepthLite>(depth);
    train = read_train_settings(recipe.root());
  } else {
    network = make_penet(depth);
  }
  recipe.require_all_read();
  network->to(device);
  network->set_training(false);
}

DepthModel DepthModel::load(const std::filesystem::path& path, Device device) {
  const std::string origin = path.string();
  const TensorFile file = read_safetensors(path);
  require_stamp(file, kContent, origin);
  require_finite(file.tensors, path);
  DepthModel model(Recipe::parse(metadata_entry(file, "recipe", origin), origin + " (recipe)"), device);
  model.network->load_state(file.tensors, origin);
  return model;
}

void write_depth_file(const std::filesystem::path& path, const NamedTensors& weights, const Recipe& recipe) {
  require_finite(weights, path);
  write_stamped(path, {.tensors = weights, .metadata = {{"recipe", recipe.yaml()}}}, kContent);
}

}  // namespace lode
