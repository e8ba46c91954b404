#include <fmt/core.h>

#include "cli/launch.h"
#include "commands/commands.h"
#include "commands/overrides.h"
#include "detection/fitting.h"
#include "mining/methods.h"
#include "runs/model_lookup.h"
#include "runs/training_job.h"

namespace lode {
namespace {

// The recipe records the number, so the run can be repeated or resumed by any team that divides it.
void fit_to_team(const Section& train, int processes) {
  const int micro_batches = train.get_or("micro_batches", processes);
  if (micro_batches % processes == 0) return;
  train.reject("micro_batches",
               fmt::format("{} processes cannot share {} evenly. Start another number of them, or add --set "
                           "train.micro_batches={}",
                           processes, micro_batches, processes));
}

class TrainCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("MODEL", model_, "A model's name (see `lode info`) or a recipe file").required();
    options.add("--data DIR", job_.data, "The dataset").required();
    options.add("--out DIR", out_, "The folder for this run").required();
    options.add("--dataset NAME", dataset_,
                "A kind of dataset or a recipe file (default: recognised from DIR)");
    options.add("--method NAME", method_, "A training method or a recipe file (default: supervised)");
    options.add("--labels WHICH", labels_, "Whether the label files hold every object")
        .one_of({"full", "partial"});
    options.add("--unlabelled DIR", job_.unlabelled,
                "Further scans for the method to label, such as KITTI's odometry data");
    options.add("--unlabelled-every N", job_.unlabelled_stride, "Take only every Nth of those")
        .between(1, 1e9);
    options.add("--init FILE", init_, "Start from the weights of this model, in place of any burn-in");
    options.add("--truth DIR", job_.truth,
                "The fully labelled dataset, only to report how well the method mines");
    options.add("--seed N", seed_, "Fixes every random choice (default: 0)").between(0, 1e19);
    overrides_.declare(options, "train.epochs=10");
    options.add("--resume", resume_, "Continue the run in that folder, or start it if there is none");
    options.add("--overwrite", overwrite_, "Replace the run in that folder");
    options.add("--validate-every EPOCHS", job_.validate_every, "Also score on val during training")
        .between(1, 1e9);
    options
        .add("--checkpoint-every STEPS", job_.checkpoint_every, "Save this often (default: every 10 s or so)")
        .between(1, 1e9);
    options.add("--workers N", job_.workers, "Threads that prepare samples (default: a quarter of --threads)")
        .between(0, 256);
    compute_.declare(options);
  }

  void run() override {
    if (resume_ && overwrite_) throw UsageError("--resume and --overwrite exclude each other");
    if (!job_.unlabelled.empty() && method_.empty())
      throw UsageError("--unlabelled needs a --method that labels those scans, such as virconv-s");
    if (job_.unlabelled.empty() && job_.unlabelled_stride != 1)
      throw UsageError("--unlabelled-every needs --unlabelled");
    if (seed_) overrides_.add("train.seed", std::to_string(*seed_));
    if (!labels_.empty()) overrides_.add("data.labels", labels_);
    RecipeSources sources = {.model = model_, .method = method_, .overrides = overrides_.list()};
    const TeamScope compute(compute_);
    job_.team = compute.team();

    sources.dataset = dataset_.empty() ? recognise_dataset(job_.data) : dataset_;
    Recipe recipe = Recipe::compose(sources);
    for (const std::string& line : fit_to_dataset(recipe.root(), job_.data)) print_status(line);
    fit_to_team(recipe.root().section("train"), job_.team.size());
    TrainingPlan plan(std::move(recipe), make_method, compute.device());
    if (!init_.empty()) job_.init = find_model(init_);
    if (!job_.team.leads()) return assist_training_job(plan, job_);
    const EarlierRun otherwise = overwrite_ ? EarlierRun::overwrite : EarlierRun::refuse;
    run_training_job(plan, RunFolder(out_, resume_ ? EarlierRun::resume : otherwise), job_);
  }

 private:
  std::string model_;
  std::filesystem::path out_;
  std::string dataset_;
  std::string method_;
  std::string labels_;
  std::string init_;
  std::optional<std::int64_t> seed_;
  Overrides overrides_;
  bool resume_ = false;
  bool overwrite_ = false;
  TrainingJob job_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_train_command() {
  return std::make_unique<TrainCommand>();
}

}  // namespace lode
