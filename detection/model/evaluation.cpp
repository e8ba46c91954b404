#include "detection/evaluation.h"

#include <lode/detection/evaluate.h>
#include <lode/nn/safetensors.h>

#include "data/dataset_kinds.h"
#include "data/folders.h"
#include "data/simulator.h"
#include "data/text_table.h"
#include "detection/metrics.h"
#include "detection/model_file.h"
#include "engine/digest.h"
#include "engine/files.h"
#include "engine/reporting.h"
#include "metrics/benchmarks.h"
#include "nn/agreement.h"

namespace lode {
namespace {

std::unique_ptr<Dataset> open_split(const EvaluateOptions& options, LoadedModel& model) {
  DatasetOptions trained = model.pipeline.data().dataset;
  const std::string kind = options.dataset.empty() ? recognise_dataset(options.data) : options.dataset;
  if (kind != trained.kind) {
    trained.labels.reset();
    trained.own.reset();
    // KITTI labels nothing outside the camera's view, so a box there would count as a mistake.
    if (!model.recipe.root().section("data").is_overridden("camera_view_only"))
      trained.camera_view_only = kind == "kitti";
  }
  trained.kind = kind;
  return open_dataset(options.data, options.split, options_for_scoring(options_for_detecting(trained)));
}

void check_submission(const EvaluateOptions& options, const Dataset& dataset) {
  require_benchmark(dataset);
  const auto whole = [](const std::filesystem::path& path) {
    return std::filesystem::absolute(path).lexically_normal().string();
  };
  require(!is_present(options.submission) || !whole(options.submission).starts_with(whole(options.data / "")),
          "{}: the submission would replace a file of the dataset. Choose another",
          options.submission.string());
}

void add_class(const std::string& entry, ScoreSettings& settings) {
  const std::size_t equals = entry.rfind('=');
  const std::string name = entry.substr(0, equals);
  const double overlap = equals == std::string::npos ? default_min_overlap(name)
                                                     : parse_number(entry.substr(equals + 1)).value_or(0);
  if (name.empty() || overlap <= 0 || overlap >= 1) {
    throw UsageError(fmt::format(
        "--class {}: expected a name, or a name and an overlap between 0 and 1, as in Bus=0.7", entry));
  }
  settings.classes.push_back(name);
  settings.min_overlaps.push_back(overlap);
}

}  // namespace

DatasetCheck check_split(const Dataset& dataset, const std::string& split, const Reporter& reporter) {
  return require_sound_dataset(dataset, report_frames(reporter, "Checking " + split, dataset.size()));
}

DatasetCheck check_for_training(const Dataset& dataset, std::string_view kind, const std::string& split,
                                const Reporter& reporter) {
  constexpr std::int64_t kFrames = 16;
  return dataset_kind(kind).is_generated ? require_sound_dataset(dataset, {}, kFrames)
                                         : check_split(dataset, split, reporter);
}

DatasetOptions options_for_detecting(DatasetOptions options) {
  if (options.fields == PointCloud().fields) options.fields.clear();
  return options;
}

DatasetOptions options_for_scoring(DatasetOptions options) {
  if (!dataset_kind(options.kind).has_partial_val_labels) options.labels = LabelStatus::full;
  return options;
}

ScoreSettings scoring_for(const Pipeline& pipeline, const Dataset& dataset) {
  ScoreSettings settings = pipeline.scoring();
  if (!protocol_suits(settings.protocol, dataset)) settings.protocol = "lidar";
  return settings;
}

std::optional<Scores> evaluate(const EvaluateOptions& options) {
  const ProcessGroup group = options.group != nullptr ? *options.group : ProcessGroup();
  const Reporter& reporter = options.reporter;
  SharedWarnings shared(group);
  const std::filesystem::path file = find_model(options.model);
  LoadedModel model = load_model(file, options.device, options.overrides);
  const std::unique_ptr<Dataset> dataset = open_split(options, model);
  ScoreSettings scoring = scoring_for(model.pipeline, *dataset);
  // Generated frames are no benchmark, so their model is scored as KITTI's own are.
  if (dataset_kind(model.pipeline.data().dataset.kind).is_generated && protocol_suits("kitti", *dataset) &&
      !model.recipe.root().section("score").is_overridden("protocol"))
    scoring.protocol = "kitti";
  if (!options.distances.empty() && !is_adjustable(scoring.protocol))
    throw UsageError("--distances needs the protocol kitti or lidar. Add --set score.protocol=lidar");
  scoring.distances = options.distances;
  const bool submits = !options.submission.empty();
  if (submits) check_submission(options, *dataset);
  for (const std::string& remark : dataset->remarks()) report_status(reporter, remark);
  warn_of_missing_images({dataset.get()});
  const DatasetCheck check = check_split(*dataset, options.split, reporter);
  const bool is_scored = !submits || !check.frames_by_status.contains(LabelStatus::none);
  if (is_scored) check_scoring(*dataset, scoring);
  if (group.size() > 1) {
    require_same_in_all(group, std::to_string(check.fingerprint), "frames and labels");
    require_same_in_all(group, std::to_string(digest(read_file(file, kMaxTensorFileBytes))), "model");
  }
  shared.end();

  const PerFrame<Detection> found =
      model.pipeline.detect(*dataset, report_frames(reporter, "Detecting", dataset->size()), group);
  if (!group.is_main()) return std::nullopt;
  if (submits) {
    write_file(options.submission, format_submission(*dataset, found, scoring.classes));
    report_status(reporter, "Wrote " + options.submission.string());
  }
  if (!is_scored) return std::nullopt;
  Scores scores = score_detections(*dataset, found, scoring);
  if (is_simulated_dataset(options.data)) report_status(reporter, "These scores are on simulated data.");
  return scores;
}

Scores score(const ScoreOptions& options) {
  if (std::ranges::count(protocol_names(), options.protocol) == 0)
    throw UsageError(
        fmt::format("the protocol '{}' is not one of {}", options.protocol, join(protocol_names())));
  if (!is_adjustable(options.protocol) && (!options.classes.empty() || !options.distances.empty()))
    throw UsageError("the " + options.protocol + " protocol has its own classes and distances");
  ScoreSettings settings = {.protocol = options.protocol, .classes = {}, .distances = options.distances};
  for (const std::string& entry : options.classes) add_class(entry, settings);
  return score_files(options.labels, options.results, options.split, settings);
}

}  // namespace lode
