#include <fmt/core.h>
#include <lode/detection/import.h>

#include "detection/model_file.h"
#include "detection/training.h"
#include "engine/reporting.h"
#include "import/torch_layouts.h"

namespace lode {
namespace {

/// Nothing is trained, so the method's keys only go into the file.
std::unique_ptr<Method> no_method(const Section& recipe, const Pipeline& /*pipeline*/) {
  recipe.section("method").get_or<std::string>("name", "supervised");
  recipe.section("method").pass_over();
  return std::make_unique<Method>();
}

}  // namespace

ImportResult import_checkpoint(const ImportOptions& options) {
  std::error_code absent;
  if (std::filesystem::equivalent(options.checkpoint, options.out, absent))
    throw UsageError("--out names the checkpoint itself. Choose another file");
  RecipeSources sources = options.recipe;
  sources.is_imported = true;
  const TrainingPlan plan(Recipe::compose(sources), no_method, {});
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
