#include <lode/mining/train.h>

#include "cli/launch.h"
#include "commands/commands.h"
#include "commands/overrides.h"
#include "commands/training.h"

namespace lode {
namespace {

class TrainCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("MODEL", job_.model, "A model's name (see `lode info`) or a recipe file").required();
    options.add("--data DIR", job_.data, "The dataset").required();
    options.add("--also-data DIR", also_data_, "A further dataset to train on; may be repeated");
    options.add("--out DIR", job_.out, "The folder for this run").required();
    options.add("--dataset NAME", job_.dataset,
                "A kind of dataset or a recipe file (default: recognised from DIR)");
    options.add("--method NAME", job_.method, "A training method or a recipe file (default: supervised)");
    options.add("--labels WHICH", labels_, "Whether the label files hold every object")
        .one_of({"full", "partial"});
    options.add("--unlabelled DIR", job_.unlabelled,
                "Further scans for the method to label, such as KITTI's odometry data");
    options.add("--unlabelled-every N", job_.unlabelled_every, "Take only every Nth of those")
        .between(1, 1e9);
    options.add("--init FILE", job_.init,
                "Start from the weights of this model, in place of any burn-in, or from `none`");
    options.add("--truth DIR", job_.truth,
                "The fully labelled dataset, only to report how well the method mines");
    options.add("--seed N", job_.seed, "Fixes every random choice (default: 0)").between(0, 1e19);
    overrides_.declare(options, "train.epochs=10");
    options.add("--resume", resume_, "Continue the run in that folder, or start it if there is none");
    options.add("--overwrite", overwrite_, "Replace the run in that folder");
    options.add("--validate-every EPOCHS", validate_every_, "Also score on val during training")
        .between(1, 1e9);
    options.add("--checkpoint-every STEPS", checkpoint_every_, "Save this often (default: every 10 s or so)")
        .between(1, 1e9);
    options.add("--workers N", workers_, "Threads that prepare samples (default: a quarter of --threads)")
        .between(0, 256);
    compute_.declare(options);
  }

  void run() override {
    if (resume_ && overwrite_) throw UsageError("--resume and --overwrite exclude each other");
    job_.overrides = overrides_.list();
    job_.also_data.assign(also_data_.begin(), also_data_.end());
    if (!labels_.empty()) job_.labels = labels_ == "full" ? LabelStatus::full : LabelStatus::partial;
    if (resume_ || overwrite_) job_.earlier_run = resume_ ? EarlierRun::resume : EarlierRun::overwrite;
    job_.validate_every = validate_every_.value_or(0);
    job_.checkpoint_every = checkpoint_every_.value_or(0);
    if (workers_) job_.workers = static_cast<int>(*workers_);
    const ProcessScope compute(compute_);
    job_.device = compute.device();
    job_.group = &compute.group();
    print_results(train_until_interrupted(job_));
  }

 private:
  TrainOptions job_;
  std::vector<std::string> also_data_;
  std::string labels_;
  Overrides overrides_;
  bool resume_ = false;
  bool overwrite_ = false;
  std::optional<std::int64_t> validate_every_;
  std::optional<std::int64_t> checkpoint_every_;
  std::optional<std::int64_t> workers_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_train_command() {
  return std::make_unique<TrainCommand>();
}

}  // namespace lode
