#include <lode/mining/train.h>

#include "data/simulator.h"
#include "detection/depth_training.h"
#include "detection/metrics_log.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/reporting.h"
#include "runs/run_observer.h"
#include "runs/run_report.h"

namespace lode {
namespace {

void require_usable(const TrainOptions& options) {
  if (options.model.empty() || options.data.empty() || options.out.empty())
    throw UsageError("training needs a model, --data and --out");
  if (options.checkpoint_every < 0) throw UsageError("--checkpoint-every cannot be negative");
  for (const auto& [name, is_given] :
       {std::pair{"--dataset", !options.dataset.empty()},
        {"--method", !options.method.empty()},
        {"--labels", options.labels.has_value()},
        {"--unlabelled", !options.unlabelled.empty() || options.unlabelled_every != 1},
        {"--truth", !options.truth.empty()},
        {"--validate-every", options.validate_every != 0},
        {"--workers", options.workers.has_value()},
        {"mpirun", options.group != nullptr && options.group->size() > 1}}) {
    if (is_given) throw UsageError(fmt::format("{} does not apply to a depth network", name));
  }
}

DepthModel model_for(const TrainOptions& options) {
  RecipeSources sources = {.model = options.model, .overrides = options.overrides};
  if (options.seed) sources.overrides.push_back(fmt::format("train.seed={}", *options.seed));
  DepthModel model(Recipe::compose(sources), options.device);
  require(
      model.train.has_value(),
      "Lode can run {0} but not train it. Import its weights: lode import CHECKPOINT --model {0} --out FILE",
      model.name);
  const std::string text = options.earlier_run == EarlierRun::resume ? saved_recipe(options.out) : "";
  std::optional<Recipe> saved = recipe_to_keep(model.recipe, text, options.out);
  return saved ? DepthModel(std::move(*saved), options.device) : std::move(model);
}

/// Thrown through the scoring on val.
struct StopRequest : std::exception {};

}  // namespace

bool names_depth_network(const std::string& model) {
  Recipe recipe = Recipe::compose({.model = model});
  return is_depth_recipe(recipe);
}

TrainResult train_depth_network(const TrainOptions& options) {
  require_usable(options);
  DepthModel model = model_for(options);
  const std::string& start =
      options.init.empty() ? model.train.value_or(TrainSettings()).default_init : options.init;
  DepthRunInputs inputs = {{options.data},
                           start.empty() || start == "none" ? std::filesystem::path() : find_model(start),
                           options.checkpoint_every,
                           options.reporter};
  std::ranges::copy(options.also_data, std::back_inserter(inputs.datasets));
  const bool has_val = std::ranges::count(dataset_splits(options.data), "val") > 0;
  const RunFolder folder(options.out, options.earlier_run);
  ReportingObserver observer(options, folder);
  const RunOutcome outcome = train(model, inputs, folder, observer);
  TrainResult result = {outcome.steps_taken, outcome.steps, /*was_stopped=*/true};
  if (!outcome.finished()) return result;

  ReportContent report = {.title = model.name,
                          .simulated = is_simulated_dataset(options.data),
                          .facts = {{"Parameters", std::to_string(model.network->parameter_count())},
                                    {"Steps", std::to_string(outcome.steps)},
                                    {"Training time", duration_text(outcome.seconds)}},
                          .losses = loss_curves(read_metrics_log(folder.metrics())),
                          .recipe = model.recipe.yaml()};
  if (has_val) {
    const std::unique_ptr<Dataset> val = open_dataset(options.data, "val", {.labels = LabelStatus::partial});
    const FrameProgress show = report_frames(options.reporter, "Scoring", val->size());
    try {
      report.depth_scores = completion_table(score_depth(DepthModel::load(folder.model(), options.device),
                                                         *val, report.simulated, [&](std::int64_t done) {
                                                           if (observer.should_stop()) throw StopRequest();
                                                           show(done);
                                                         }));
    } catch (const StopRequest&) {
      return result;
    }
  }
  write_file(folder.report(), report_html(report));
  return {.steps_taken = outcome.steps_taken,
          .steps = outcome.steps,
          .model = folder.model(),
          .report = folder.report(),
          .is_simulated = report.simulated,
          .depth_scores = report.depth_scores};
}

}  // namespace lode
