// Training, evaluating, labelling, scoring and importing. Each takes its options as a dict, and tells a
// listener (see lode/_messages.py) how it is going.

#include <lode/detection/evaluate.h>
#include <lode/detection/import.h>
#include <lode/mining/label.h>
#include <lode/mining/train.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>

#include "bindings.h"

namespace lode::python {
namespace {

/// Copies the values that are not None.
class OptionReader {
 public:
  explicit OptionReader(nb::dict given) : given_(std::move(given)) {}

  template <class T>
  void read(const char* name, T& target) const {
    const nb::object value = given_[name];
    if (value.is_none() || nb::try_cast(value, target)) return;
    const std::string found = nb::cast<std::string>(nb::repr(value));
    throw nb::type_error((std::string(name) + " cannot be " + found).c_str());
  }

  /// For a name that may also be a path.
  void read_name(const char* name, std::string& target) const {
    Path path = target;
    read(name, path);
    target = path;
  }

  Device device() const {
    std::string name = "cpu";
    read("device", name);
    return usable_device(name);
  }

  std::optional<LabelStatus> labels() const {
    std::optional<std::string> word;
    read("labels", word);
    if (!word) return std::nullopt;
    if (word != "full" && word != "partial")
      throw UsageError("labels is '" + *word + "', but must be full or partial");
    return word == "full" ? LabelStatus::full : LabelStatus::partial;
  }

  bool flag(const char* name) const {
    bool value = false;
    read(name, value);
    return value;
  }

 private:
  nb::dict given_;
};

/// The listener must outlive it.
Reporter reporter_for(nb::handle listener) {
  return {.on_status =
              [listener](std::string_view line) {
                const nb::gil_scoped_acquire locked;
                listener.attr("on_status")(text(line));
              },
          .on_progress =
              [listener](const Progress& progress) {
                const nb::gil_scoped_acquire locked;
                listener.attr("on_progress")(text(progress.task), progress.done, progress.total,
                                             text(progress.note));
              }};
}

template <class Work>
auto unlocked(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}

/// (steps taken, steps, whether it was stopped).
nb::tuple train_with(const nb::dict& given, nb::handle listener) {
  const OptionReader reader(given);
  TrainOptions options = {
      .labels = reader.labels(), .device = reader.device(), .reporter = reporter_for(listener)};
  reader.read_name("model", options.model);
  reader.read_name("dataset", options.dataset);
  reader.read_name("method", options.method);
  reader.read_name("init", options.init);
  reader.read("data", options.data);
  reader.read("out", options.out);
  reader.read("set", options.overrides);
  reader.read("seed", options.seed);
  reader.read("also_data", options.also_data);
  reader.read("unlabelled", options.unlabelled);
  reader.read("unlabelled_every", options.unlabelled_every);
  reader.read("truth", options.truth);
  reader.read("validate_every", options.validate_every);
  reader.read("checkpoint_every", options.checkpoint_every);
  reader.read("workers", options.workers);
  if (reader.flag("resume") && reader.flag("overwrite"))
    throw UsageError("resume and overwrite exclude each other");
  if (reader.flag("resume")) options.earlier_run = EarlierRun::resume;
  if (reader.flag("overwrite")) options.earlier_run = EarlierRun::overwrite;
  options.on_step = [listener](const StepResult& step) {
    const nb::gil_scoped_acquire locked;
    listener.attr("on_step")(step.step, step.loss, step.terms, step.logged, step.gradient_norm,
                             step.learning_rate);
  };
  options.should_stop = [listener] {
    const nb::gil_scoped_acquire locked;
    return nb::cast<bool>(listener.attr("should_stop")());
  };
  const TrainResult result = unlocked([&] { return train(options); });
  return nb::make_tuple(result.steps_taken, result.steps, result.was_stopped);
}

std::optional<std::string> evaluate_with(const nb::dict& given, nb::handle listener) {
  const OptionReader reader(given);
  EvaluateOptions options = {.device = reader.device(), .reporter = reporter_for(listener)};
  reader.read_name("model", options.model);
  reader.read("data", options.data);
  reader.read("split", options.split);
  reader.read("dataset", options.dataset);
  reader.read("set", options.overrides);
  reader.read("distances", options.distances);
  reader.read("submission", options.submission);
  const std::optional<Scores> scores = unlocked([&] { return evaluate(options); });
  return scores ? std::optional(scores->json()) : std::nullopt;
}

nb::dict label_with(const nb::dict& given, nb::handle listener) {
  const OptionReader reader(given);
  LabelOptions options = {.overwrite = reader.flag("overwrite"),
                          .labels = reader.labels().value_or(LabelStatus::partial),
                          .device = reader.device(),
                          .reporter = reporter_for(listener)};
  reader.read_name("source", options.source);
  reader.read("data", options.data);
  reader.read("out", options.out);
  reader.read("split", options.split);
  reader.read("min_score", options.min_score);
  reader.read("format", options.format);
  reader.read("truth", options.truth);
  reader.read("set", options.overrides);
  const LabelResult result = unlocked([&] { return label(options); });
  options.reporter.on_status("Added as model-labelled: " + result.summary);
  nb::dict added;
  for (const auto& [name, count] : result.added) added[text(name)] = count;
  return added;
}

std::string score_with(const nb::dict& given) {
  const OptionReader reader(given);
  ScoreOptions options;
  reader.read("protocol", options.protocol);
  reader.read("labels", options.labels);
  reader.read("results", options.results);
  reader.read("split", options.split);
  reader.read("classes", options.classes);
  reader.read("distances", options.distances);
  return unlocked([&] { return score(options).json(); });
}

RecipeSources sources_in(const OptionReader& reader) {
  RecipeSources sources;
  reader.read_name("model", sources.model);
  reader.read_name("dataset", sources.dataset);
  reader.read_name("method", sources.method);
  reader.read("set", sources.overrides);
  return sources;
}

void import_with(const nb::dict& given, nb::handle listener) {
  const OptionReader reader(given);
  ImportOptions options = {.recipe = sources_in(reader), .reporter = reporter_for(listener)};
  reader.read("checkpoint", options.checkpoint);
  reader.read("out", options.out);
  unlocked([&] { return import_checkpoint(options); });
}

nb::str recipe_with(const nb::dict& given) {
  const RecipeSources sources = sources_in(OptionReader(given));
  return text(unlocked([&] { return resolve_recipe(sources).yaml(); }));
}

}  // namespace

void bind_runs(nb::module_& module) {
  module.def("train", train_with);
  module.def("evaluate", evaluate_with);
  module.def("label", label_with);
  module.def("score", score_with);
  module.def("import_checkpoint", import_with);
  module.def("resolve_recipe", recipe_with);
}

}  // namespace lode::python
