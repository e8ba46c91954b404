#include <fmt/core.h>
#include <lode/detection/import.h>

#include "detection/depth_model.h"
#include "detection/model_file.h"
#include "detection/training.h"
#include "engine/reporting.h"
#include "engine/spelling.h"
#include "import/torch_layouts.h"

namespace lode {
namespace {

/// Nothing is trained, so the method's keys only go into the file.
std::unique_ptr<Method> no_method(const Section& recipe, const Pipeline& /*pipeline*/) {
  recipe.section("method").get_or<std::string>("name", "supervised");
  recipe.section("method").pass_over();
  return std::make_unique<Method>();
}

ImportResult import_depth_network(Recipe recipe, const ImportOptions& options) {
  if (!options.recipe.dataset.empty()) throw UsageError("--dataset does not apply to a depth network");
  const DepthModel model(std::move(recipe));
  const NamedTensors wanted = model.network->state();
  StateDict state = read_state_dict(options.checkpoint);
  // PENet's authors load their checkpoint in the same way, without a check for extra tensors.
  std::vector<std::string> extra;
  std::erase_if(state, [&](const auto& entry) {
    const std::string& name = entry.first;
    const bool is_constant = name.starts_with("encoder") || name.ends_with(".num_batches_tracked");
    if (!wanted.contains(name) && !is_constant) extra.push_back(name);
    return !wanted.contains(name);
  });
  write_depth_file(options.out, convert_weights(state, wanted, options.checkpoint.string()).tensors,
                   model.recipe);
  if (!extra.empty())
    warn(fmt::format("{}: these tensors have no place in {}, and are left out: {}",
                     options.checkpoint.string(), model.name, join(extra)));
  return {model.name, model.network->parameter_count()};
}

}  // namespace

ImportResult import_checkpoint(const ImportOptions& options) {
  std::error_code absent;
  if (std::filesystem::equivalent(options.checkpoint, options.out, absent))
    throw UsageError("--out names the checkpoint itself. Choose another file");
  RecipeSources sources = options.recipe;
  sources.is_imported = true;
  Recipe recipe = Recipe::compose(sources);
  if (is_depth_recipe(recipe)) return import_depth_network(std::move(recipe), options);
  const TrainingPlan plan(std::move(recipe), no_method, {});
  const Detector& detector = plan.pipeline.detector();
  const ConvertedWeights weights =
      convert_weights(read_state_dict(options.checkpoint), detector.state(), options.checkpoint.string());
  write_model_file(options.out, {.weights = weights.tensors, .recipe = plan.recipe.yaml()});
  if (!weights.sparse_layout.empty())
    report_status(options.reporter,
                  fmt::format("The sparse convolutions have the layout of {}.", weights.sparse_layout));
  return {plan.pipeline.name(), detector.parameter_count()};
}

}  // namespace lode
