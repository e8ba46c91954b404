#include <fmt/core.h>
#include <lode/mining/label.h>

#include "cli/compute_options.h"
#include "cli/interruption.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "commands/overrides.h"

namespace lode {
namespace {

class LabelCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("RUN_OR_FILE", job_.source, "The folder of a run, for the boxes that it mined, or a model")
        .required();
    options.add("--data DIR", job_.data, "The dataset whose labels are to be completed").required();
    options.add("--out DIR", job_.out, "A new or empty folder for the label files, or a .zip file")
        .required();
    options
        .add("--format NAME", job_.format,
             "One of CVAT's three, SUSTechPOINTS' or Lode's (default: that of the dataset)")
        .one_of({"datumaro", "kitti-raw", "sly", "sustechpoints", "json"});
    options.add("--overwrite", job_.overwrite, "Replace what this command wrote there before");
    options.add("--split NAME", job_.split, "The frames to label (default: those for training)");
    options
        .add("--labels WHICH", labels_,
             "Whether the label files hold every object, unless the dataset records it")
        .one_of({"full", "partial"});
    options
        .add("--min-score X", job_.min_score,
             "Leave out boxes below this (default: for a model, 3/4 of what it gives your labels)")
        .between(0, 1);
    options.add("--truth DIR", job_.truth, "The fully labelled dataset, to judge the added boxes by");
    overrides_.declare_views(options);
    overrides_.declare(options, "decode.nms_overlap=0.2");
    compute_.declare(options);
  }

  void run() override {
    job_.overrides = overrides_.list();
    job_.labels = labels_ == "full" ? LabelStatus::full : LabelStatus::partial;
    const ComputeScope compute(compute_);
    job_.device = compute.device();
    // Until it is first asked nothing is written, and Ctrl-C may act at once.
    std::optional<InterruptionScope> interruptions;
    job_.should_stop = [&] {
      if (!interruptions) interruptions.emplace();
      return InterruptionScope::requested();
    };
    const LabelResult result = label(job_);
    if (result.was_stopped)
      throw Interrupted(fmt::format("Stopped. Nothing was written to {}.", job_.out.string()));
    print_result(fmt::format("{}: {} label files. Added as model-labelled: {}", job_.out.string(),
                             result.files, result.summary));
  }

 private:
  LabelOptions job_ = {.reporter = terminal_reporter()};
  std::string labels_ = "partial";
  Overrides overrides_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_label_command() {
  return std::make_unique<LabelCommand>();
}

}  // namespace lode
