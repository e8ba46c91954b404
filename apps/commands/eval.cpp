#include <lode/data/dataset_kind.h>
#include <lode/detection/evaluate.h>
#include <lode/detection/shipped_models.h>

#include "cli/launch.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "commands/distances.h"
#include "commands/overrides.h"
#include "data/simulator.h"
#include "detection/depth_model.h"
#include "nn/process_group.h"

namespace lode {
namespace {

class EvalCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("FILE", job_.model, "A model file, or the name of a shipped model").required();
    options.add("--data DIR", job_.data, "The dataset").required();
    options.add("--split NAME", job_.split, "The frames to score on");
    options.add("--dataset NAME", job_.dataset, "The kind of dataset (default: recognised from DIR)")
        .one_of(dataset_kinds());
    options.add("--submission FILE", job_.submission,
                "Also write the boxes as nuScenes' or Waymo's server takes them");
    options.add("--json", json_, "Print the scores as JSON");
    distances_.declare(options);
    overrides_.declare_views(options);
    overrides_.declare(options, "decode.nms_overlap=0.2");
    compute_.declare(options);
  }

  void run() override {
    job_.overrides = overrides_.list();
    job_.distances = distances_.metres();
    const ProcessScope compute(compute_);
    job_.device = compute.device();
    job_.group = &compute.group();
    if (is_depth_file(find_model(job_.model))) {
      score_depth_network();
      return;
    }
    if (const std::optional<Scores> scores = evaluate(job_))
      print_result(json_ ? scores->json() : scores->table());
  }

 private:
  void score_depth_network() const {
    if (!job_.submission.empty() || !job_.distances.empty() || !job_.overrides.empty() ||
        job_.group->size() > 1)
      throw UsageError(
          "--submission, --distances, --views, --set and mpirun do not apply to a depth network");
    const DepthModel model = DepthModel::load(find_model(job_.model), job_.device);
    const std::unique_ptr<Dataset> frames =
        open_dataset(job_.data, job_.split, {.kind = job_.dataset, .labels = LabelStatus::partial});
    const bool is_simulated = is_simulated_dataset(job_.data);
    if (is_simulated) print_status("These scores are on simulated data.");
    const CompletionScores scores = score_depth(model, *frames, is_simulated,
                                                ProgressBar("Scoring", frames->size(), "frames").callback());
    print_result(json_ ? completion_json(scores) : completion_table(scores));
  }

  EvaluateOptions job_ = {.reporter = terminal_reporter()};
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
