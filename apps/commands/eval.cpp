#include "apps/compute_options.h"
#include "commands/commands.h"
#include "commands/distances.h"
#include "commands/overrides.h"
#include "data/simulator.h"
#include "detection/model_file.h"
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
    options.add("--json", json_, "Print the scores as JSON");
    distances_.declare(options);
    overrides_.declare_views(options);
    overrides_.declare(options, "decode.nms_overlap=0.2");
    compute_.declare(options);
  }

  void run() override {
    const std::vector<std::string> overrides = overrides_.list();
    const std::vector<double> distances = distances_.metres();
    const ComputeScope compute(compute_);
    LoadedModel model = load_model(find_model(model_), compute.device(), overrides);
    DatasetOptions options = model.pipeline.data().dataset;
    options.kind = kind_;
    options.labels = LabelStatus::full;
    const std::unique_ptr<Dataset> dataset = open_dataset(data_, split_, options);
    warn_of_missing_images({dataset.get()});
    check_split(*dataset, split_);
    check_scoring(*dataset, model.pipeline.scoring());

    const Scores scores = evaluate(model.pipeline, *dataset, distances);
    if (is_simulated_dataset(data_)) print_status("These scores are on simulated data.");
    print_result(json_ ? scores.json() : scores.table());
  }

 private:
  std::string model_;
  std::filesystem::path data_;
  std::string split_ = "val";
  std::string kind_;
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
