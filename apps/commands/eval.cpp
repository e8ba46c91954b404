#include <lode/nn/safetensors.h>

#include "apps/progress.h"
#include "cli/launch.h"
#include "cli/quiet.h"
#include "commands/commands.h"
#include "commands/distances.h"
#include "commands/overrides.h"
#include "data/folders.h"
#include "data/simulator.h"
#include "detection/benchmarks.h"
#include "detection/metrics.h"
#include "detection/model_file.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/files.h"
#include "nn/agreement.h"
#include "runs/dataset_checks.h"
#include "runs/evaluation.h"
#include "runs/model_lookup.h"

namespace lode {
namespace {

class EvalCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("FILE", model_, "A model file, or the name of a shipped model").required();
    options.add("--data DIR", data_, "The dataset").required();
    options.add("--split NAME", split_, "The frames to score on");
    options.add("--dataset NAME", kind_, "The kind of dataset (default: recognised from DIR)")
        .one_of(built_in_recipes("datasets"));
    options.add("--submission FILE", submission_,
                "Also write the boxes as nuScenes' or Waymo's server takes them");
    options.add("--json", json_, "Print the scores as JSON");
    distances_.declare(options);
    overrides_.declare_views(options);
    overrides_.declare(options, "decode.nms_overlap=0.2");
    compute_.declare(options);
  }

  void run() override {
    const std::vector<std::string> overrides = overrides_.list();
    const std::vector<double> distances = distances_.metres();
    const TeamScope compute(compute_);
    const std::filesystem::path file = find_model(model_);
    LoadedModel model = load_model(file, compute.device(), overrides);
    Pipeline& pipeline = model.pipeline;
    const std::unique_ptr<Dataset> dataset = open(pipeline.data().dataset);
    const ScoreSettings scoring = scoring_for(pipeline, *dataset);
    if (!distances.empty() && !is_adjustable(scoring.protocol))
      throw UsageError("--distances needs the protocol kitti or lidar. Add --set score.protocol=lidar");
    if (!submission_.empty()) check_submission(*dataset);
    print_remarks(*dataset);
    warn_of_missing_images({dataset.get()});
    const DatasetCheck check = check_split(*dataset, split_);
    const bool is_unlabelled = check.frames_by_status.contains(LabelStatus::none);
    const bool is_scored = submission_.empty() || !is_unlabelled;
    if (is_scored) check_scoring(*dataset, scoring);

    if (const Team& team = compute.team(); team.size() > 1) {
      require_same_in_team(team, std::to_string(check.fingerprint), "frames and labels");
      require_same_in_team(team, std::to_string(digest(read_file(file, kMaxTensorFileBytes))), "model");
    }
    const WarningScope of_own_frames(print_warning_aloud);
    const PerFrame<Detection> found = pipeline.detect(
        *dataset, ProgressBar("Detecting", dataset->size(), "frames").callback(), compute.team());
    if (!compute.team().leads()) return;
    if (!submission_.empty()) {
      write_file(submission_, format_submission(*dataset, found, scoring.classes));
      print_status("Wrote " + submission_.string());
    }
    if (!is_scored) return;
    ScoreSettings by_distance = scoring;
    by_distance.distances = distances;
    const Scores scores = score_detections(*dataset, found, by_distance);
    if (is_simulated_dataset(data_)) print_status("These scores are on simulated data.");
    print_result(json_ ? scores.json() : scores.table());
  }

 private:
  void check_submission(const Dataset& dataset) const {
    require_benchmark(dataset);
    const auto whole = [](const std::filesystem::path& path) {
      return std::filesystem::absolute(path).lexically_normal().string();
    };
    require(!is_present(submission_) || !whole(submission_).starts_with(whole(data_ / "")),
            "{}: the submission would replace a file of the dataset. Choose another", submission_.string());
  }

  std::unique_ptr<Dataset> open(DatasetOptions options) const {
    const std::string kind = kind_.empty() ? recognise_dataset(data_) : kind_;
    if (kind != options.kind) options.labels.reset();
    options.kind = kind;
    return open_dataset(data_, split_, options_for_scoring(options));
  }

  std::string model_;
  std::filesystem::path data_;
  std::string split_ = "val";
  std::string kind_;
  std::filesystem::path submission_;
  bool json_ = false;
  DistanceOption distances_;
  Overrides overrides_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_eval_command() {
  return std::make_unique<EvalCommand>();
}

}  // namespace lode
