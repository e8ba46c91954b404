#pragma once

#include <lode/data/recipe.h>
#include <lode/data/sample.h>
#include <lode/detection/run.h>
#include <lode/detection/scores.h>
#include <lode/detection/shipped_models.h>
#include <lode/engine/device.h>
#include <lode/engine/log.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace lode {

class ProcessGroup;

/// The options of `lode train`. The first three are needed.
struct TrainOptions {
  /// The name of a built-in recipe, or a recipe file.
  std::string model;
  std::filesystem::path data;
  std::filesystem::path out;
  /// As `model`. If empty, the kind of dataset is recognised from the folder, and the method is `supervised`.
  std::string dataset;
  std::string method;
  /// Each "KEY=VALUE".
  std::vector<std::string> overrides;
  /// Short for the keys data.labels, which is `full` or `partial`, and train.seed.
  std::optional<LabelStatus> labels;
  std::optional<std::int64_t> seed;
  /// A folder of further scans, of which every so many are taken as unlabelled frames.
  std::filesystem::path unlabelled;
  std::int64_t unlabelled_every = 1;
  /// A model to start from, as find_model takes it, or "none". If empty, the recipe's train.default_init.
  std::string init;
  Device device;
  EarlierRun earlier_run = EarlierRun::refuse;

  // Those from here to `group` change no bit of the model.

  /// The fully labelled dataset, by which the report judges the mining.
  std::filesystem::path truth;
  /// A model that the report shows beside the new one.
  std::string baseline;
  /// In epochs. 0 scores val only at the end.
  std::int64_t validate_every = 0;
  /// In steps. 0 saves as often as costs a hundredth of the time, but at most every ten seconds.
  std::int64_t checkpoint_every = 0;
  /// Threads that prepare samples. The default is a quarter of thread_count().
  std::optional<int> workers;

  Reporter reporter;
  /// An exception from one of these ends the run, which can be resumed from its last checkpoint.
  std::function<void(const StepResult& step)> on_step;
  std::function<void(std::int64_t epoch, const Scores& scores)> on_scores;
  /// Asked often, from when the run has something to save. True makes it save its state and return.
  std::function<bool()> should_stop;
  /// Set by run_cli under mpirun.
  const ProcessGroup* group = nullptr;

  /// Further datasets, whose train splits join that of `data`. data.aliases merges their classes.
  std::vector<std::filesystem::path> also_data;
};

struct TrainResult {
  std::int64_t steps_taken = 0;
  std::int64_t steps = 0;
  /// If so, the rest is empty. Call `train` again with EarlierRun::resume.
  bool was_stopped = false;
  /// Only the main process has these.
  std::filesystem::path model;
  std::filesystem::path report;
  /// On val, if the dataset has that split.
  std::optional<Scores> scores;
  std::optional<Scores> baseline_scores;
  bool is_simulated = false;
  /// A depth network has this table in place of `scores`.
  std::string depth_scores;
};

/// Checks the data, trains, scores on the val split if there is one, and writes the run's folder.
TrainResult train(const TrainOptions& options);

/// Whether a model's name or recipe file is that of a depth network, which `train` refuses.
bool names_depth_network(const std::string& model);
/// Trains one on the scans and images alone. It refuses the options that concern labels or methods.
TrainResult train_depth_network(const TrainOptions& options);

/// The recipe as `train` would read it, with every default, but without what it derives from the data. It
/// fails for a key that no part reads.
Recipe resolve_recipe(const RecipeSources& sources);

}  // namespace lode
