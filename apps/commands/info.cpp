#include <fmt/core.h>
#include <lode/data/dataset_kind.h>
#include <lode/detection/shipped_models.h>

#include <fstream>

#include "cli/version.h"
#include "commands/commands.h"
#include "commands/overrides.h"
#include "data/folders.h"
#include "data/json.h"
#include "detection/depth_model.h"
#include "detection/model_file.h"
#include "detection/training.h"
#include "engine/spelling.h"
#include "mining/methods.h"

namespace lode {
namespace {

// The members that every JSON answer has.
Json json_catalogue() {
  return {{"version", version_number()},
          {"models", built_in_recipes("models")},
          {"methods", built_in_recipes("methods")},
          {"datasets", dataset_kinds()},
          {"shipped", shipped_models()},
          {"depth_networks", built_in_recipes("depth")},
          {"shipped_depth_networks", shipped_depth_networks()}};
}

std::string text_catalogue() {
  std::vector<std::string> shipped = shipped_models();
  std::ranges::move(shipped_depth_networks(), std::back_inserter(shipped));
  return fmt::format(
      "{}\nModels:   {}\nMethods:  {}\nDatasets: {}\nDepth:    {}\nShipped with trained weights: {}",
      version_text(), join(built_in_recipes("models")), join(built_in_recipes("methods")),
      join(dataset_kinds()), join(built_in_recipes("depth")), shipped.empty() ? "none" : join(shipped));
}

// Judged by content, not by extension: a safetensors file begins with a length of eight bytes, whose last
// four are zero, as in no text.
bool names_weights(const std::string& argument) {
  for (const char* axis : {"models", "depth"}) {
    if (std::ranges::count(built_in_recipes(axis), argument) > 0) return false;
  }
  if (argument.ends_with(".safetensors") || is_folder(argument)) return true;
  std::error_code ignored;
  std::array<char, 8> start{};
  return std::filesystem::is_regular_file(argument, ignored) &&
         std::ifstream(argument, std::ios::binary).read(start.data(), start.size()) &&
         std::count(start.begin() + 4, start.end(), '\0') == 4;
}

class InfoCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("MODEL_OR_FILE", subject_, "A model's name, a recipe file or a model file");
    options.add("--dataset NAME", dataset_,
                "Resolve a recipe for this kind of dataset, or this dataset recipe");
    options.add("--json", json_, "Print JSON");
    overrides_.declare(options, "model.head.width=32");
  }

  void run() override {
    if (!dataset_.empty() && (subject_.empty() || names_weights(subject_)))
      throw UsageError("--dataset needs a model's name or a recipe file");
    if (subject_.empty()) {
      if (!overrides_.list().empty()) throw UsageError("--set needs a model");
      print_result(json_ ? json_text(json_catalogue()) : text_catalogue());
    } else if (names_weights(subject_)) {
      describe_file(find_model(subject_));
    } else {
      describe_recipe(
          Recipe::compose({.dataset = dataset_, .model = subject_, .overrides = overrides_.list()}));
    }
  }

 private:
  void describe_file(const std::filesystem::path& path) const {
    if (is_depth_file(path)) {
      if (!overrides_.list().empty()) throw UsageError("--set does not apply to a trained depth network");
      describe(DepthModel::load(path));
    } else {
      const LoadedModel model = load_model(path, {}, overrides_.list());
      describe(model.pipeline, model.recipe);
    }
  }

  void describe_recipe(Recipe recipe) const {
    if (is_depth_recipe(recipe)) {
      if (!dataset_.empty()) throw UsageError("--dataset does not apply to a depth network");
      describe(DepthModel(std::move(recipe)));
    } else {
      const TrainingPlan plan(std::move(recipe), make_method, {});
      describe(plan.pipeline, plan.recipe);
    }
  }

  void describe(const DepthModel& model) const { describe(model.name, *model.network, {}, model.recipe); }
  void describe(const Pipeline& pipeline, const Recipe& recipe) const {
    describe(pipeline.name(), pipeline.detector(), pipeline.data().input.classes, recipe);
  }

  void describe(const std::string& name, const Module& network, const std::vector<std::string>& classes,
                const Recipe& recipe) const {
    const std::int64_t parameters = network.parameter_count();
    if (json_) {
      Json answer = json_catalogue();
      answer.update(
          {{"name", name}, {"parameters", parameters}, {"classes", classes}, {"recipe", recipe.yaml()}});
      print_result(json_text(answer));
    } else {
      // As a comment, so that the whole answer can serve as a recipe file.
      print_result(fmt::format("# {} parameters\n{}", parameters, recipe.yaml()));
    }
  }

  std::string subject_;
  std::string dataset_;
  bool json_ = false;
  Overrides overrides_;
};

}  // namespace

std::unique_ptr<Command> make_info_command() {
  return std::make_unique<InfoCommand>();
}

}  // namespace lode
