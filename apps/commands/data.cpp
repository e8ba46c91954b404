#include <algorithm>
#include <cmath>
#include <set>

#include "cli/progress.h"
#include "commands/columns.h"
#include "commands/commands.h"
#include "commands/status_counts.h"
#include "data/box_files.h"
#include "data/decisions.h"
#include "data/folders.h"
#include "data/image_boxes.h"
#include "data/json.h"
#include "data/simulator.h"
#include "data/stored_dataset.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

class InfoCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("SCAN", scan_, "A PCD, PLY, LAS, NPY, text or .bin file").required();
    columns_.declare(options);
    options.add("--json", json_, "Print JSON");
  }

  void run() override {
    const PointCloud cloud = read_scan_as(scan_, columns_.names());
    print_result(json_ ? json(cloud) : text(cloud));
  }

 private:
  /// In the file's own coordinates.
  static std::pair<double, double> range_of(const PointCloud& cloud, std::int64_t column) {
    float low = HUGE_VALF;
    float high = -HUGE_VALF;
    for (std::int64_t i = 0, count = cloud.size(); i < count; ++i) {
      low = std::min(low, cloud.row(i)[column]);
      high = std::max(high, cloud.row(i)[column]);
    }
    const double offset =
        column < 3 ? std::array{cloud.origin.x, cloud.origin.y, cloud.origin.z}.at(column) : 0;
    return {offset + low, offset + high};
  }

  static std::string json(const PointCloud& cloud) {
    constexpr int kDigits = 11;  // Millimetres on a map.
    Json ranges = Json::object();
    for (std::int64_t column = 0; cloud.size() > 0 && column < cloud.width(); ++column) {
      const auto [low, high] = range_of(cloud, column);
      ranges[cloud.fields[column]] = {rounded(low, kDigits), rounded(high, kDigits)};
    }
    return json_text({{"points", cloud.size()},
                      {"non_finite", cloud.non_finite},
                      {"fields", cloud.fields},
                      {"ranges", ranges}});
  }

  std::string text(const PointCloud& cloud) const {
    std::string lines = fmt::format("{}: {} points", scan_.string(), cloud.size());
    if (cloud.non_finite > 0) lines += fmt::format(", and {} more that are not finite", cloud.non_finite);
    for (std::int64_t column = 0; cloud.size() > 0 && column < cloud.width(); ++column) {
      const auto [low, high] = range_of(cloud, column);
      lines += fmt::format("\n  {:16}{:14.3f} to {:.3f}", cloud.fields[column], low, high);
    }
    return lines;
  }

  std::filesystem::path scan_;
  ColumnsOption columns_;
  bool json_ = false;
};

class CheckCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("DIR", folder_, "The dataset").required();
    options.add("--split NAME", splits_, "Check only this split; may be repeated");
    options.add("--dataset NAME", options_.kind,
                "The kind of dataset, if it is not to be recognised from DIR");
    columns_.declare(options);
  }

  void run() override {
    options_.columns = columns_.names();
    const std::string kind = options_.kind.empty() ? recognise_dataset(folder_) : options_.kind;
    // One sweep is enough to count a box's points, and the key frames are often all that is downloaded.
    options_.sweeps = is_folder(folder_ / "sweeps") ? options_.sweeps : 1;
    if (splits_.empty()) splits_ = dataset_splits(folder_, options_);
    if (splits_.empty()) splits_ = {"all"};
    print_result(fmt::format("{}: a {}dataset in the {} layout", folder_.string(),
                             is_simulated_dataset(folder_) ? "simulated " : "", kind));
    std::int64_t errors = 0;
    for (const std::string& split : splits_) {
      const DatasetCheck check = check_split(split);
      for (const std::string& warning : check.warnings) print_result("  warning: " + warning);
      for (const std::string& doubt : check.doubts) print_result("  warning: " + doubt);
      for (const std::string& error : check.errors) print_result("  error: " + error);
      errors += std::ssize(check.errors);
    }
    require(errors == 0, "{}: {} problem{} would stop a run", folder_.string(), errors,
            errors == 1 ? "" : "s");
    print_result("Every file can be read.");
  }

 private:
  DatasetCheck check_split(const std::string& split) {
    std::unique_ptr<Dataset> dataset;
    try {
      dataset = (split == "train" ? open_with_decisions : open_dataset)(folder_, split, options_);
    } catch (const Error& error) {
      print_result(split + ": cannot be opened");
      const std::vector<std::string_view> lines = lines_of(error.what());
      return {.errors = {lines.begin(), lines.end()}};
    }
    if (split == splits_.front()) {
      for (const std::string& remark : dataset->remarks()) print_result(remark);
    }
    DatasetCheck check =
        check_dataset(*dataset, ProgressBar("Checking " + split, dataset->size(), "frames").callback());
    std::vector<std::string> counts;
    for (const auto& [name, count] : check.objects_by_class)
      counts.push_back(fmt::format("{} {}", count, name));
    print_result(fmt::format("{}: {} frame{}, {} points in view; {}", split, dataset->size(),
                             dataset->size() == 1 ? "" : "s", check.points,
                             counts.empty() ? "no labels" : join(counts)));
    const auto& statuses = check.frames_by_status;
    if (statuses.size() > 1 || statuses.contains(LabelStatus::partial))
      print_result("  " + status_counts(statuses));
    if (check.errors.empty()) {
      if (const auto warning = ImageBoxCount(*dataset).warning(BoxRole::label))
        check.warnings.push_back(*warning);
    }
    if (split == "train" || split == "val") note_shared_frames(*dataset, check);
    return check;
  }

  void note_shared_frames(const Dataset& dataset, DatasetCheck& check) {
    std::int64_t shared = 0;
    for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
      if (!train_and_val_names_.insert(dataset.name(frame)).second) ++shared;
    }
    if (shared > 0)
      check.warnings.push_back(
          fmt::format("train and val share {} of their frames, so scores will be too good", shared));
  }

  std::filesystem::path folder_;
  std::vector<std::string> splits_;
  DatasetOptions options_;
  ColumnsOption columns_;
  std::set<std::string> train_and_val_names_;
};

}  // namespace

std::unique_ptr<Command> make_data_info_command() {
  return std::make_unique<InfoCommand>();
}

std::unique_ptr<Command> make_data_check_command() {
  return std::make_unique<CheckCommand>();
}

}  // namespace lode
