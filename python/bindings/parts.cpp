// Miners and step hooks that are Python functions. The registries hold only their names and keys, and
// lode/_parts.py holds the functions.

#include <lode/mining/step_hook.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/variant.h>

#include <variant>

#include "bindings.h"

namespace lode::python {
namespace {

using Value = std::variant<bool, std::int64_t, double, std::string, std::vector<std::int64_t>,
                           std::vector<double>, std::vector<std::string>>;
using Values = std::map<std::string, Value>;

/// Reads the keys, and calls the function of lode._parts that binds them to the user's function.
Kept bound_function(const char* binder, const std::string& name, Values values, const Section& settings,
                    std::span<const std::string> classes) {
  for (auto& entry : values)
    std::visit([&](auto& value) { settings.read(entry.first, value); }, entry.second);
  const nb::gil_scoped_acquire locked;
  return keep(nb::module_::import_("lode._parts").attr(binder)(name, values, texts(classes)));
}

class PythonMiner final : public Miner {
 public:
  explicit PythonMiner(Kept function) : function_(std::move(function)) {}

  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& thresholds) const override {
    const Dataset& dataset = *frame.dataset;
    PointCloud scan = frame.points();
    const nb::gil_scoped_acquire locked;
    const nb::object rows =
        (*function_)(text(frame.name()), text(dataset.sequence(frame.index)),
                     static_cast<int>(dataset.label_status(frame.index)), scan_tuple(std::move(scan)),
                     BoxTable::of(frame.given), BoxTable::of(frame.mined), BoxTable::of(frame.candidates),
                     thresholds.at(kTypicalScore));
    return labels_in(nb::cast<BoxRows>(rows));
  }

 private:
  Kept function_;
};

/// What Python sees of a step. The outputs call into the detector, so they are gone once the hook has
/// returned.
class StepView {
 public:
  StepView(const Outputs& outputs, Targets& targets) : outputs_(&outputs), targets_(&targets) {}

  void close() { outputs_ = nullptr; }

  const Outputs& outputs() const {
    if (outputs_ == nullptr) throw Error("this step is over. Take from it what you need while the hook runs");
    return *outputs_;
  }

  Tensor& target(const std::string& name) const {
    outputs();
    const std::map<std::string, Tensor Targets::*> members = {{"heatmap", &Targets::heatmap},
                                                              {"heatmap_weights", &Targets::heatmap_weights},
                                                              {"cells", &Targets::cells},
                                                              {"box_codes", &Targets::box_codes},
                                                              {"weights", &Targets::weights}};
    return targets_->*members.at(name);
  }

 private:
  const Outputs* outputs_;
  Targets* targets_;
};

Tensor given(const Tensor& tensor, const std::string& what) {
  if (!tensor.defined()) throw Error("this detector's head gives no " + what);
  return tensor;
}

class PythonHook final : public StepHook {
 public:
  explicit PythonHook(Kept function) : function_(std::move(function)) {}

  std::vector<LossTerm> loss(const Step& step, const Outputs& outputs, Targets& targets) override {
    const nb::gil_scoped_acquire locked;
    nb::list frames;
    for (const Sample& sample : step.samples)
      frames.append(nb::make_tuple(text(sample.name), static_cast<int>(sample.label_status),
                                   BoxTable::of(sample.boxes)));
    const nb::object view = nb::cast(StepView(outputs, targets));
    const auto close = [](StepView* open) { open->close(); };
    const std::unique_ptr<StepView, decltype(close)> closing(nb::cast<StepView*>(view));
    const nb::object answer =
        (*function_)(view, frames, step.number, step.steps, step.is_in_rounds, step.key.bits(0));
    std::vector<LossTerm> terms;
    for (auto& [name, value] : nb::cast<std::vector<std::pair<std::string, Tensor>>>(answer))
      terms.push_back({std::move(name), std::move(value)});
    return terms;
  }

 private:
  Kept function_;
};

}  // namespace

void bind_parts(nb::module_& module) {
  module.def("register_miner", [](const std::string& name, const Values& defaults) {
    register_miner(name, [=](const Section& settings, const std::vector<std::string>& classes) {
      return std::make_unique<PythonMiner>(bound_function("bind_miner", name, defaults, settings, classes));
    });
  });
  module.def("register_step_hook", [](const std::string& name, const Values& defaults) {
    register_step_hook(name, [=](const Section& settings, const HookContext& context) {
      return std::make_unique<PythonHook>(
          bound_function("bind_hook", name, defaults, settings, context.input.classes));
    });
  });

  nb::class_<StepView>(module, "StepView")
      .def("heatmap_logits",
           [](const StepView& view) { return given(view.outputs().heatmap_logits, "heatmap"); })
      .def("features",
           [](const StepView& view) {
             given(view.outputs().features.rows, "features");
             return to_dense(view.outputs().features);
           })
      .def("box_codes",
           [](const StepView& view) {
             if (!view.outputs().box_codes) throw Error("this detector's head gives no box codes");
             return view.outputs().box_codes(given(view.target("cells"), "target cells"));
           })
      .def("target", [](const StepView& view,
                        const std::string& name) { return given(view.target(name), "target " + name); })
      .def("set_target", [](const StepView& view, const std::string& name, const Tensor& value) {
        view.target(name) = value.detach();
      });
}

}  // namespace lode::python
