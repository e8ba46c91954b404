#include <lode/data/dataset.h>
#include <lode/engine/log.h>

#include <optional>

#include "bench/measure.h"
#include "cli/compute_options.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "data/box_files.h"
#include "data/json.h"
#include "data/simulator.h"
#include "engine/backend.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

constexpr std::int64_t kBatchSize = 2;

struct Scans {
  std::vector<PointCloud> clouds;
  std::string source;
  bool simulated = false;
};

struct Row {
  std::string model;
  Workload layer;
  Measurement result;

  double gflops(int pass) const { return result.flops / result.passes[pass].seconds / 1e9; }
  double gflops_after_relu() const { return result.flops / result.seconds_after_relu / 1e9; }
};

struct Report {
  Device device;
  Scans scans;
  /// In GFLOP/s. It is measured for the CPU alone.
  std::optional<double> peak;
  std::vector<Row> rows;
};

std::string as_table(const Report& report) {
  std::string text =
      fmt::format("Device: {} ({})", report.device.name(), backend(report.device).description());
  if (report.peak) text += fmt::format("\nPeak:   {:.0f} GFLOP/s of float32 multiply-adds", *report.peak);
  text += fmt::format("\nVoxels: a batch of {} from {}{}\n\n", kBatchSize, report.scans.source,
                      report.scans.simulated ? " (simulated data)" : "");
  constexpr std::string_view kLine = "{:<17}{:<12}{:<15}{:<11}{:>6}{:>12}{:>12}{:>12}{:>12}\n";
  text += fmt::format(kLine, "Model", "Layer", "Input", "Channels", "GFLOP", "Forward", "Input grad",
                      "Weight grad", "After ReLU");
  for (const Row& row : report.rows) {
    const auto rate = [&](int pass) {
      const double gflops = row.gflops(pass);
      return report.peak ? fmt::format("{:.0f} {:3.0f}%", gflops, 100 * row.result.passes[pass].share)
                         : fmt::format("{:.0f}", gflops);
    };
    const Workload& layer = row.layer;
    text += fmt::format(
        kLine, row.model, layer.kind,
        layer.cells.rank() == 1 ? fmt::format("{} sites", layer.cells[0]) : layer.cells.text(),
        fmt::format("{} to {}", layer.in, layer.out), fmt::format("{:.2f}", row.result.flops / 1e9), rate(0),
        rate(1), rate(2), fmt::format("{:.0f}", row.gflops_after_relu()));
  }
  return text + fmt::format(
                    "\nRates are median GFLOP/s{}.\nKernels are 3x3 or 3x3x3. Only products with an "
                    "input that exists count.\nKernel maps are built beforehand.",
                    report.peak ? ", and the median share of the peak measured before each repeat.\nFor "
                                  "dense layers the share counts the fewer products of Winograd's method"
                                : "");
}

std::string as_json(const Report& report) {
  constexpr int kDigits = 6;
  const auto on_cpu = [&](double value) { return report.peak ? Json(rounded(value, kDigits)) : Json(); };
  const auto list = [](const Dims& sizes) { return std::vector(sizes.begin(), sizes.end()); };
  Json layers = Json::array();
  for (const Row& row : report.rows) {
    const auto pass = [&](int index) {
      return Json{{"seconds", rounded(row.result.passes[index].seconds, kDigits)},
                  {"gflops", rounded(row.gflops(index), kDigits)},
                  {"share", on_cpu(row.result.passes[index].share)}};
    };
    const Workload& layer = row.layer;
    layers.push_back({{"model", row.model},
                      {"kind", layer.kind},
                      {"input", list(layer.cells)},
                      {"kernel", list(layer.kernel)},
                      {"in", layer.in},
                      {"out", layer.out},
                      {"flops", std::llround(row.result.flops)},
                      {"forward", pass(0)},
                      {"input_gradient", pass(1)},
                      {"weight_gradient", pass(2)},
                      {"gflops_after_relu", rounded(row.gflops_after_relu(), kDigits)}});
  }
  return json_text({{"device", report.device.name()},
                    {"hardware", backend(report.device).description()},
                    {"threads", thread_count()},
                    {"peak_gflops", on_cpu(report.peak.value_or(0))},
                    {"source", report.scans.source},
                    {"simulated", report.scans.simulated},
                    {"layers", layers}},
                   2);
}

class BenchCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("--scan FILE", scan_, "Take the voxels from this scan (default: simulated scans)");
    options.add("--data DIR", data_, "Take the voxels from two val frames of this dataset");
    options.add("--only TEXT", only_, "Time only the layers of one model or one kind")
        .one_of({"centerpoint", "centerpoint-lite", "dense", "sparse"});
    options.add("--seconds X", seconds_, "About how long to repeat each layer").between(0, 60);
    options.add("--json", json_, "Print the figures as JSON");
    compute_.declare(options);
  }

  void run() override {
    if (!scan_.empty() && !data_.empty()) throw UsageError("give --scan or --data, not both");
    const ComputeScope compute(compute_);
    Report report{.device = compute.device(), .scans = read_scans()};
    report.rows = chosen_rows(report.scans, report.device);
    std::vector<double> peaks;
    std::vector<double> presences;
    {
      ProgressBar bar("Timing", std::ssize(report.rows), "layers");
      for (Row& row : report.rows) {
        row.result = measure(row.layer, report.device, seconds_);
        peaks.push_back(row.result.peak / 1e9);
        presences.push_back(row.result.presence);
        bar.update(std::ssize(peaks));
      }
    }
    if (report.device.kind == Device::Kind::cpu) {
      report.peak = median(peaks);
      if (const double presence = median(presences); presence < 0.85) {
        warn(fmt::format(
            "the threads had the processor for only {:.0f}% of the time, so these figures mislead. "
            "Stop other programs, or lower --threads",
            100 * presence));
      }
    }
    print_result(json_ ? as_json(report) : as_table(report));
  }

 private:
  Scans read_scans() const {
    if (!scan_.empty()) {
      return {std::vector(kBatchSize, read_scan(scan_)), scan_.string(),
              is_simulated_dataset(scan_.parent_path() / "..")};
    }
    if (data_.empty()) return {{simulate_scan(0), simulate_scan(1)}, "Lode's simulator", true};
    const std::unique_ptr<Dataset> dataset = open_dataset(data_, "val");
    return {{dataset->points(0), dataset->points(dataset->size() / 2)},
            data_.string(),
            is_simulated_dataset(data_)};
  }

  std::vector<Row> chosen_rows(const Scans& scans, Device device) const {
    std::vector<Tensor> clouds;
    for (const PointCloud& cloud : scans.clouds)
      clouds.push_back(Tensor::from(cloud.values, {cloud.size(), cloud.width()}, device));
    std::vector<Row> rows;
    for (const std::string model : {"centerpoint", "centerpoint-lite"}) {
      for (const Workload& layer : model_workloads(model, clouds)) {
        if (!only_.empty() && only_ != model && only_ != (layer.kind == "dense" ? "dense" : "sparse"))
          continue;
        require(layer.cells.count() > 0,
                "{}: no point lies in the range of {}, so there are no voxels to time. Give a street scan in "
                "metres, with x forward",
                scans.source, model);
        rows.push_back({model, layer});
      }
    }
    return rows;
  }

  std::filesystem::path scan_;
  std::filesystem::path data_;
  std::string only_;
  double seconds_ = 0.7;
  bool json_ = false;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_bench_command() {
  return std::make_unique<BenchCommand>();
}

}  // namespace lode
