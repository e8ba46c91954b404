#include <fmt/core.h>

#include "apps/torch_layouts.h"
#include "commands/commands.h"
#include "commands/overrides.h"
#include "detection/model_file.h"
#include "detection/training.h"
#include "mining/methods.h"

namespace lode {
namespace {

class ImportCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("CHECKPOINT", checkpoint_, "A .pth file of OpenPCDet, CasA or VirConv").required();
    options.add("--model MODEL", sources_.model, "What it was trained as: a model's name or a recipe file")
        .required();
    options.add("--out FILE", out_, "The model file to write").required();
    options.add("--dataset NAME", sources_.dataset,
                "What it was trained on: a kind of dataset or a recipe file");
    overrides_.declare(options, "data.classes=[Car]");
  }

  void run() override {
    std::error_code absent;
    if (std::filesystem::equivalent(checkpoint_, out_, absent))
      throw UsageError("--out names the checkpoint itself. Choose another file");
    sources_.overrides = overrides_.list();
    const TrainingPlan plan(Recipe::compose(sources_), make_method, {});
    const Detector& detector = plan.pipeline.detector();
    const ConvertedWeights weights =
        convert_weights(read_state_dict(checkpoint_), detector.state(), checkpoint_.string());
    write_model_file(out_, {.weights = weights.tensors, .recipe = plan.recipe.yaml()});

    if (!weights.sparse_layout.empty())
      print_status(fmt::format("The sparse convolutions have the layout of {}.", weights.sparse_layout));
    print_result(fmt::format("Wrote {}: {}, {} parameters", out_.string(), plan.pipeline.name(),
                             detector.parameter_count()));
  }

 private:
  std::filesystem::path checkpoint_;
  std::filesystem::path out_;
  RecipeSources sources_;
  Overrides overrides_;
};

}  // namespace

std::unique_ptr<Command> make_import_command() {
  return std::make_unique<ImportCommand>();
}

}  // namespace lode
