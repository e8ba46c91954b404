#include "selftest/comparison.h"

#include <algorithm>
#include <cmath>

#include "data/simulator.h"
#include "driver/checks.h"
#include "driver/tolerances.h"
#include "engine/backend.h"
#include "engine/check.h"

namespace lode::selftest {

Comparison::Comparison(Device device)
    : device_(device),
      device_text_(backend(device).description()),
      precision_(device == Device() ? Precision::float32 : precision()) {}

void Comparison::add_operation(const Case& description) {
  Row outcome = {1, HUGE_VAL, operation_tolerance(Precision::float32), false};
  try {
    // The CPU in float64 is itself held to the plain reference, so that `--device cpu` tests something too.
    const Outcome expected =
        run(description, {.type = description.has_float64 ? DType::float64 : DType::float32});
    const std::int64_t rounded = backend(device_).usage().rounded;
    const Outcome actual = run(description, {device_});
    if (backend(device_).usage().rounded > rounded) outcome.tolerance = operation_tolerance(precision_);
    outcome.difference = std::max({difference(expected.results, reference_results(description)),
                                   difference(actual.results, expected.results),
                                   difference(actual.gradients, expected.gradients)});
    outcome.repeats = same_bits(actual, run(description, {device_}));
    if (!outcome.passes()) {
      note(description.title(), fmt::format("differs by {:.1e}{}", outcome.difference,
                                            outcome.repeats ? "" : ", and does not repeat"));
    }
  } catch (const Error& error) {
    note(description.title(), error.what());
  }
  Row& row = rows_[description.operation];
  const Row& worst = outcome.difference / outcome.tolerance >= row.difference / row.tolerance ? outcome : row;
  row = {row.cases + 1, worst.difference, worst.tolerance, row.repeats && outcome.repeats};
}

void Comparison::add_training() {
  const Sample frame = {
      .name = "a simulated scan",
      .points = simulate_scan(0),
      .boxes = {{{12, 2, -0.9F, 4, 1.7F, 1.5F, 0.3F}, 0}, {{16, -3, -0.8F, 0.8F, 0.6F, 1.7F, 2}, 1}}};
  TrialDifference found = {HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL};
  bool repeats = false;
  const auto by_cudnn = [&] {
    return backend(device_).usage().by_cudnn_in.at(static_cast<std::size_t>(precision_));
  };
  const std::int64_t by_cudnn_before = by_cudnn();
  try {
    const DetectorTrial actual = run_detector_trial(device_, frame, 1);
    found = difference(actual, run_detector_trial({}, frame, 1));
    repeats = actual.has_same_bits(run_detector_trial(device_, frame, 1));
  } catch (const Error& error) {
    note("training step", error.what());
  }
  const TrialDifference bound = trial_tolerance(precision_);
  rows_["training step: loss"] = {1, found.losses, bound.losses, repeats};
  rows_["training step: gradients"] = {1, found.gradients, bound.gradients, repeats};
  rows_["detection: heatmap"] = {1, found.heatmap, bound.heatmap, repeats};
  // An untrained network's best boxes are nearly tied, so rounding would choose others.
  if (precision_ == Precision::float32) rows_["detection: boxes"] = {1, found.boxes, bound.boxes, repeats};

  if (device_ == Device()) return;
  const bool used_cudnn = by_cudnn() > by_cudnn_before;
  rows_["cuDNN in use"] = {1, used_cudnn ? 0 : HUGE_VAL, 0, true};
  if (!used_cudnn) {
    note("cuDNN",
         "it computed no convolution of the training step in this precision, so training would be slow. "
         "CUDNN_LOGLEVEL_DBG=2 CUDNN_LOGDEST_DBG=stderr shows why");
  }
}

std::int64_t Comparison::failures() const {
  return std::ranges::count_if(rows_, [](const auto& entry) { return !entry.second.passes(); });
}

std::string Comparison::table() const {
  std::string text = fmt::format("cpu: {}\n", backend({}).description());
  if (device_ != Device()) {
    text += fmt::format("{}: {}, precision {}\n{}\n", device_.name(), device_text_, name_of(precision_),
                        backend(device_).usage().text());
  }
  constexpr std::string_view kLine = "{:<28}{:>6}{:>12}{:>11}{:>11}  {}\n";
  text += "\n" + fmt::format(kLine, "Operation", "Cases", "Difference", "Tolerance", "Same bits", "Result");
  for (const auto& [name, row] : rows_) {
    text += fmt::format(kLine, name, row.cases, fmt::format("{:.1e}", row.difference),
                        fmt::format("{:.1e}", row.tolerance), row.repeats ? "yes" : "no",
                        row.passes() ? "ok" : "FAILED");
  }
  return text + notes_ + fmt::format("\n{} of {} rows passed.", std::ssize(rows_) - failures(), rows_.size());
}

// Once a GPU has faulted, every later call fails alike.
void Comparison::note(std::string_view title, std::string_view problem) {
  constexpr int kMostNotes = 10;
  if (++noted_ <= kMostNotes) notes_ += fmt::format("{}{}: {}\n", noted_ == 1 ? "\n" : "", title, problem);
}

}  // namespace lode::selftest
