#include <lode/data/dataset_kind.h>
#include <lode/detection/evaluate.h>

#include "cli/launch.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "commands/distances.h"
#include "commands/overrides.h"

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
    if (const std::optional<Scores> scores = evaluate(job_))
      print_result(json_ ? scores->json() : scores->table());
  }

 private:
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
