#include <lode/mining/train.h>

#include <cmath>

#include "data/folders.h"
#include "data/simulator.h"
#include "detection/depth_model.h"
#include "detection/evaluation.h"
#include "detection/fitting.h"
#include "detection/metrics.h"
#include "detection/model_file.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/reporting.h"
#include "mining/methods.h"
#include "runs/job_data.h"
#include "runs/run_observer.h"
#include "runs/run_report.h"
#include "runs/run_summary.h"

namespace lode {
namespace {

void require_usable(const TrainOptions& options) {
  const auto expect = [](bool holds, const char* complaint) {
    if (!holds) throw UsageError(complaint);
  };
  expect(!options.model.empty() && !options.data.empty() && !options.out.empty(),
         "training needs a model, --data and --out");
  expect(options.unlabelled.empty() || !options.method.empty(),
         "--unlabelled needs a --method that labels those scans, such as virconv-s");
  expect(!options.unlabelled.empty() || options.unlabelled_every == 1,
         "--unlabelled-every needs --unlabelled");
  expect(options.unlabelled_every >= 1, "--unlabelled-every must be at least 1");
  expect(options.labels != LabelStatus::none, "--labels must be full or partial");
  expect(options.validate_every >= 0 && options.checkpoint_every >= 0,
         "--validate-every and --checkpoint-every cannot be negative");
  expect(options.workers.value_or(0) >= 0 && options.workers.value_or(0) <= 256,
         "--workers must be between 0 and 256");
}

// The recipe records the number, so the run can be repeated or resumed by any number that divides it.
void fit_to_processes(const Section& train, int processes) {
  const int micro_batches = train.get_or("micro_batches", processes);
  if (micro_batches % processes == 0) return;
  train.reject("micro_batches",
               fmt::format("{} processes cannot share {} evenly. Start another number of them, or add --set "
                           "train.micro_batches={}",
                           processes, micro_batches, processes));
}

RecipeSources sources_of(const TrainOptions& options) {
  RecipeSources sources = {
      .dataset = options.dataset.empty() ? recognise_dataset(options.data) : options.dataset,
      .model = options.model,
      .method = options.method,
      .overrides = options.overrides};
  if (options.seed) sources.overrides.push_back(fmt::format("train.seed={}", *options.seed));
  if (options.labels)
    sources.overrides.emplace_back(options.labels == LabelStatus::full ? "data.labels=full"
                                                                       : "data.labels=partial");
  return sources;
}

/// Empty for a start from scratch.
std::string model_to_start_from(const TrainOptions& options, const std::string& default_init) {
  const std::string& name = options.init.empty() ? default_init : options.init;
  return name == "none" && !is_present(name) ? "" : name;
}

/// A method may ask for a layer that the first weights lack, or not ask for one that they have.
void fit_to_start(const TrainOptions& options, const Section& recipe, bool resumes) {
  const Section train = recipe.section("train");
  const bool takes_default = !resumes && train.has("default_init");
  const std::string start =
      model_to_start_from(options, takes_default ? train.get<std::string>("default_init") : "");
  if (start.empty()) return;
  Recipe earlier = Recipe::parse(read_model_file(find_model(start)).recipe, start + " (recipe)");
  const std::int64_t width = class_feature_width(earlier.root().section("model"));
  if (width != class_feature_width(recipe.section("model")))
    recipe.section("model").derive("class_features", std::to_string(width));
}

Recipe recipe_for(const TrainOptions& options, const ProcessGroup& group, bool resumes) {
  Recipe recipe = Recipe::compose(sources_of(options));
  for (const std::string& line : fit_to_dataset(recipe.root(), options.data))
    report_status(options.reporter, line);
  fit_to_start(options, recipe.root(), resumes);
  fit_to_processes(recipe.root().section("train"), group.size());
  return recipe;
}

/// Empty for a new run.
std::string recipe_to_resume(const TrainOptions& options, const ProcessGroup& group) {
  const bool resumes = options.earlier_run == EarlierRun::resume && group.is_main();
  return group.from_main(resumes ? saved_recipe(options.out) : "");
}

std::unique_ptr<TrainingPlan> plan_for(const TrainOptions& options, const ProcessGroup& group,
                                       const std::string& text) {
  auto plan =
      std::make_unique<TrainingPlan>(recipe_for(options, group, !text.empty()), make_method, options.device);
  std::optional<Recipe> saved = recipe_to_keep(plan->recipe, text, options.out);
  if (!saved) return plan;
  fit_to_processes(saved->root().section("train"), group.size());
  return std::make_unique<TrainingPlan>(std::move(*saved), make_method, options.device);
}

/// Rounded to 5 m.
std::vector<double> thirds_of_reach(const DetectorInput& input) {
  const double reach =
      std::max({-input.range_min[0], -input.range_min[1], input.range_max[0], input.range_max[1]});
  const double third = 5 * std::max(std::round(reach / 15), 1.0);
  return {third, 2 * third};
}

/// Thrown through the detection on val.
struct StopRequest : std::exception {};

/// A run from its options to its report.
class Job {
 public:
  explicit Job(const TrainOptions& options)
      : options_(options),
        group_(options.group != nullptr ? *options.group : ProcessGroup()),
        shared_warnings_(group_),
        resumed_recipe_(recipe_to_resume(options, group_)),
        plan_(plan_for(options, group_, resumed_recipe_)),
        baseline_(options.baseline.empty() ? std::filesystem::path() : find_model(options.baseline)) {
    // A later release may ship other weights under the default's name, and the run must resume even so.
    if (options.init.empty() && !resumed_recipe_.empty()) return;
    const std::string start = model_to_start_from(options, plan_->train.default_init);
    if (!start.empty()) init_ = find_model(start);
    if (start.empty() || !options.init.empty()) return;
    report_status(options.reporter,
                  fmt::format("Starting from {}. --init chooses other weights, or none", start));
  }

  TrainResult run() { return group_.is_main() ? lead() : assist(); }

 private:
  RunOptions loop_options(const JobData& data) const {
    return {.workers = options_.workers.value_or(std::max(1, thread_count() / 4)),
            .checkpoint_every = options_.checkpoint_every,
            .validation = options_.validate_every > 0 ? data.validation.get() : nullptr,
            .validate_every = std::max<std::int64_t>(options_.validate_every, 1),
            .group = group_};
  }

  TrainResult assist() {
    const JobData data = open_job_data(options_, plan_->pipeline, group_);
    shared_warnings_.end();
    StoppingObserver observer(options_);
    const RunOutcome outcome =
        assist_training(*plan_, {*data.training, data.fingerprint, init_}, loop_options(data), observer);
    TrainResult result = {outcome.steps_taken, outcome.steps, !outcome.finished()};
    try {
      if (outcome.finished() && data.validation) detect(plan_->pipeline, *data.validation, observer, group_);
    } catch (const StopRequest&) {
      result.was_stopped = true;
    }
    return result;
  }

  TrainResult lead() {
    const RunFolder folder(options_.out, options_.earlier_run);
    const JobData data = open_job_data(options_, plan_->pipeline, group_);
    const Dataset& training = *data.training;
    const MiningReview review(training, plan_->pipeline.data(), plan_->pipeline.scoring(), options_.truth);
    const bool is_simulated = is_simulated_dataset(options_.data);
    announce(training.size(), is_simulated && options_.also_data.empty());
    RunResults results = describe(data, is_simulated);

    ReportingObserver observer(options_, folder, &review);
    const RunOutcome outcome =
        train(*plan_, {training, data.fingerprint, init_}, folder, loop_options(data), observer);
    if (!outcome.finished()) return {outcome.steps_taken, outcome.steps, /*was_stopped=*/true};

    ReportContent report = describe_run(*plan_, folder, outcome, training.size());
    report.simulated = is_simulated;
    results.seconds = outcome.seconds;
    if (!outcome.had_init) results.start = "none";
    report.given = results.given;
    if (outcome.had_init) report.facts.emplace_back("Started from", results.start);
    results.hook_counts = review.hook_counts(plan_->pipeline, *plan_->method);
    for (const auto& [name, count] : results.hook_counts) {
      report.facts.emplace_back(name, fmt::format("{:.1f} in a frame", count));
      report_status(options_.reporter, fmt::format("{}: {:.1f} in a frame", name, count));
    }
    if (is_present(folder.mined())) {
      report.mining = review.report(read_mined_file(folder.mined()).record);
      report.mined = results.mined = mined_classes(report.mining, report.classes);
    } else if (!options_.truth.empty() && results.hook_counts.empty()) {
      warn("--truth had no effect, because this method mines no boxes");
    }
    try {
      results.headlines = add_results(report, folder, data, observer);
    } catch (const StopRequest&) {
      return {outcome.steps_taken, outcome.steps, /*was_stopped=*/true};
    }
    write_file(folder.results_file(), results_json(results, report.scores));
    write_file(folder.report(), report_html(report));
    return {outcome.steps_taken, outcome.steps, /*was_stopped=*/false, folder.model(),
            folder.report(),     report.scores, report.baseline,       is_simulated};
  }

  /// What is known before the run.
  RunResults describe(const JobData& data, bool is_simulated) const {
    const std::string start = model_to_start_from(options_, plan_->train.default_init);
    return {.model = plan_->pipeline.name(),
            .method = options_.method.empty() ? "supervised" : options_.method,
            .start = std::ranges::count(shipped_models(), start) > 0 ? start : "another model",
            .seed = plan_->train.seed,
            .settings = settings_digest(sources_of(options_), options_),
            .val_frames = fmt::format("{:016x}", data.val_fingerprint),
            .simulated = is_simulated,
            .given = count_labels(data, plan_->pipeline.data())};
  }

  void announce(std::int64_t frames, bool is_simulated) const {
    const Pipeline& pipeline = plan_->pipeline;
    report_status(
        options_.reporter,
        fmt::format("{}: {} parameters, {} {}frames, on {} with {} thread{}{}", pipeline.name(),
                    pipeline.detector().parameter_count(), frames, is_simulated ? "simulated " : "",
                    pipeline.device().name(), thread_count(), thread_count() == 1 ? "" : "s",
                    group_.size() == 1 ? "" : fmt::format(", as one of {} processes", group_.size())));
  }

  PerFrame<Detection> detect(Pipeline& pipeline, const Dataset& frames, RunObserver& observer,
                             const ProcessGroup& group) const {
    const FrameProgress show = report_frames(options_.reporter, "Detecting", frames.size());
    const auto progress = [&](std::int64_t done) {
      // Each process has then had one frame, so none waits for another.
      if (done % group.size() == 0 && done < frames.size() && group.any(observer.should_stop()))
        throw StopRequest();
      show(done);
    };
    return pipeline.detect(frames, progress, group);
  }

  // What gets scored is the saved file, as `lode eval` would score it.
  Headlines add_results(ReportContent& report, const RunFolder& folder, const JobData& data,
                        RunObserver& observer) const {
    LoadedModel model = load_model(folder.model(), options_.device);
    add_pictures(report, model.pipeline, data.validation ? *data.validation : data.training->original());
    if (!data.validation) return {};
    const Dataset& val = *data.validation;
    ScoreSettings scoring = scoring_for(model.pipeline, val);
    if (is_adjustable(scoring.protocol)) scoring.distances = thirds_of_reach(model.pipeline.data().input);
    const PerFrame<Detection> found = detect(model.pipeline, val, observer, group_);
    report.scores = score_detections(val, found, scoring);
    Headlines headlines = headlines_of(*report.scores, val, found, scoring);
    if (baseline_.empty()) return headlines;
    LoadedModel baseline = load_model(baseline_, options_.device);
    report.baseline = score_detections(val, detect(baseline.pipeline, val, observer, {}),
                                       scoring_for(baseline.pipeline, val));
    add_baseline_pictures(report, baseline.pipeline);
    return headlines;
  }

  const TrainOptions& options_;
  ProcessGroup group_;
  SharedWarnings shared_warnings_;
  std::string resumed_recipe_;
  std::unique_ptr<TrainingPlan> plan_;
  std::filesystem::path init_;
  std::filesystem::path baseline_;
};

}  // namespace

TrainResult train(const TrainOptions& options) {
  require_usable(options);
  require_available(options.device);
  if (names_depth_network(options.model))
    throw UsageError(options.model +
                     " is a depth network and no detector. Train it with the command `lode train`");
  return Job(options).run();
}

Recipe resolve_recipe(const RecipeSources& sources) {
  Recipe recipe = Recipe::compose(sources);
  if (is_depth_recipe(recipe)) return DepthModel(std::move(recipe)).recipe;
  TrainingPlan plan(std::move(recipe), make_method, {});
  return std::move(plan.recipe);
}

}  // namespace lode
