#include "cli/compute_options.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "commands/overrides.h"
#include "commands/training.h"
#include "data/simulator.h"
#include "detection/run_folder.h"
#include "detection/settings.h"
#include "mining/budget.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

// The objects stay within the range of configs/models/demo.yaml.
constexpr SimulationSettings kScenes = {.train_frames = 120, .val_frames = 40, .max_distance = 36};

class DemoCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("--out DIR", out_, "The folder for the scenes, the models and the report");
    options.add("--resume", resume_, "Continue an earlier demo in that folder, as happens by default");
    options.add("--overwrite", overwrite_, "Replace an earlier demo in that folder");
    overrides_.declare(options, "train.epochs=20");
    compute_.declare(options);
  }

  void run() override {
    if (resume_ && overwrite_) throw UsageError("--resume and --overwrite exclude each other");
    const std::vector<std::string> overrides = overrides_.list();
    std::vector<std::string> common = overrides;
    std::erase_if(common, [](const std::string& each) { return each.starts_with("method."); });
    const ComputeScope compute(compute_);
    Recipe recipe = resolve_recipe({.model = "demo", .method = "lode", .overrides = overrides});
    const EarlierRun earlier = overwrite_ ? EarlierRun::overwrite : EarlierRun::resume;
    const fs::path scenes = out_ / "simulated-data";
    const fs::path few_labels = out_ / "one-label-data";

    print_result(
        "This demo learns from one label in each of some simulated LiDAR scans. Its data is not real.");
    {
      const RunFolder locked(out_, earlier);
      const RunFolder baseline_locked(out_ / "baseline", earlier);
      simulate(scenes);
      keep_one_label(scenes, few_labels, read_data_settings(recipe.root()));
    }
    print_result("\n1. The baseline takes every unlabelled object for background.");
    const TrainResult baseline = train_until_interrupted({.model = "demo",
                                                          .data = few_labels,
                                                          .out = out_ / "baseline",
                                                          .overrides = common,
                                                          .device = compute.device(),
                                                          .earlier_run = earlier});
    print_result("\n2. Mining starts from the baseline, finds the unlabelled objects, and learns from them.");
    print_results(train_until_interrupted({.model = "demo",
                                           .data = few_labels,
                                           .out = out_,
                                           .method = "lode",
                                           .overrides = overrides,
                                           .init = baseline.model,
                                           .device = compute.device(),
                                           .earlier_run = earlier,
                                           .truth = scenes,
                                           .baseline = baseline.model}));
    print_result(
        "\nNext, try the shipped model on a scan of your own, and then train on a few boxes of yours:\n"
        "  lode view SCAN --model street --out scan.html\n"
        "  lode train street --data DIR --method lode --out runs/mine");
  }

 private:
  static void simulate(const fs::path& folder) {
    ProgressBar bar("Simulating", kScenes.train_frames + kScenes.val_frames, "scans");
    write_simulated_dataset(folder, kScenes, bar.callback());
  }

  static void keep_one_label(const fs::path& scenes, const fs::path& out, const DataSettings& data) {
    // An earlier demo's copy links to where its scenes were then.
    if (is_simulated_dataset(out)) fs::remove_all(out);
    const std::unique_ptr<Dataset> dataset = open_dataset(scenes, "train");
    write_with_fewer_labels(scenes, *dataset, choose_labels(*dataset, {.classes = data.training_set.classes}),
                            out);
  }

  fs::path out_ = "runs/demo";
  bool resume_ = false;
  bool overwrite_ = false;
  Overrides overrides_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_demo_command() {
  return std::make_unique<DemoCommand>();
}

}  // namespace lode
