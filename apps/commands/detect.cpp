#include <lode/data/results.h>
#include <lode/detection/shipped_models.h>
#include <lode/engine/log.h>

#include <map>

#include "cli/compute_options.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "commands/overrides.h"
#include "data/folders.h"
#include "data/stored_dataset.h"
#include "detection/model_file.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return a == b || fs::equivalent(a, b, ignored);
}

// Results are named after their scans, so two scans of one name would share a result file.
std::vector<fs::path> list_scans(const std::vector<std::string>& arguments) {
  std::vector<fs::path> scans;
  std::map<fs::path, fs::path> by_stem;
  for (const std::string& argument : arguments) {
    for (const fs::path& scan : find_scans(argument)) {
      const auto [entry, is_new] = by_stem.emplace(scan.stem(), scan);
      if (is_new) scans.push_back(scan);
      require(is_same_file(entry->second, scan),
              "{} and {} would write the same result file. Detect them with an --out each",
              entry->second.string(), scan.string());
    }
  }
  return scans;
}

/// Whether it is safe to replace: every box in it has a score, as in an earlier result and in no label of a
/// person.
bool holds_only_results(const fs::path& path) {
  try {
    if (has_extension(path, ".txt")) {
      constexpr std::size_t kFieldsWithScore = 16;
      const TextTable table(path);
      return std::ranges::all_of(
          table.rows(), [](const TextTable::Row& row) { return row.fields.size() == kFieldsWithScore; });
    }
    const BoxFile file = read_box_file(path, BoxRole::result);
    return file.style.form == BoxForm::json && std::ranges::all_of(file.boxes, &StoredBox::is_model_labelled);
  } catch (const Error&) {
    return false;
  }
}

class DetectCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("FILE", model_, "A model file, or the name of a shipped model").required();
    options.add("SCAN_OR_DIR", scans_, "Scans, or folders of scans").required();
    options.add("--out DIR", out_, "Gets one file for each scan").required();
    options.add("--format NAME", format_, "The form of those files").one_of({"json", "kitti"});
    options.add("--calib DIR", calibrations_, "KITTI calibration files, named as the scans");
    options.add("--min-score X", min_score_, "Leave out boxes below this (default: the model's own)")
        .between(0, 1);
    overrides_.declare_views(options);
    overrides_.declare(options, "data.intensity_scale=0.004");
    compute_.declare(options);
  }

  void run() override {
    if (format_ == "kitti") check_kitti_arguments();
    require(!is_label_folder(out_),
            "{}: the results would replace the dataset's own labels there. Choose another --out",
            out_.string());
    if (min_score_) overrides_.add("decode.min_score", fmt::format("{}", *min_score_));
    const std::vector<std::string> overrides = overrides_.list();
    const ComputeScope compute(compute_);
    LoadedModel model = load_model(find_model(model_), compute.device(), overrides);
    const std::vector<fs::path> scans = list_scans(scans_);
    for (const fs::path& scan : scans) {
      const fs::path path = result_file(scan);
      require(!is_present(path) || holds_only_results(path),
              "{}: it is no earlier result, and would be replaced. Choose another --out", path.string());
    }
    require(calibrations_.empty() || is_folder(calibrations_),
            "{}: --calib needs a folder of calibration files", calibrations_.string());
    if (model.pipeline.needs_calibration() && calibrations_.empty())
      throw UsageError(
          fmt::format("{} works in the camera's image, so it needs --calib DIR", model.pipeline.name()));
    if (const auto& options = model.pipeline.data().dataset.virtual_points) {
      const auto lacks_image = [&](const fs::path& scan) {
        return CameraFiles::beside(calibrations_, scan.stem()).lacks_image(*options);
      };
      warn_of_missing_images(std::ranges::count_if(scans, lacks_image), std::ssize(scans));
    }

    ProgressBar bar("Detecting", std::ssize(scans), "scans");
    std::int64_t done = 0;
    std::int64_t failures = 0;
    for (const fs::path& scan : scans) {
      std::optional<Result> result;
      try {
        result = detect(model.pipeline, scan);
      } catch (const Error& error) {
        if (scans.size() == 1) throw;
        // One bad scan should not cost the results of all that follow it.
        print_status(fmt::format("error: {}", error.what()));
        ++failures;
      }
      if (result) write(*result, scan);
      bar.update(++done);
    }
    require(failures == 0, "{} of the {} scans gave no result, for the reasons above", failures,
            scans.size());
  }

 private:
  struct Result {
    std::size_t boxes;
    std::string text;
  };

  void check_kitti_arguments() const {
    if (calibrations_.empty()) {
      throw UsageError("--format kitti needs --calib DIR, because KITTI's boxes are in the camera's frame");
    }
    // Any dataset's own folders, not only those of the one that is read.
    const bool is_in_dataset = is_folder(out_ / "../calib") && (is_same_file(out_, out_ / "../label_2") ||
                                                                is_same_file(out_, out_ / "../calib"));
    require(!is_in_dataset && !is_same_file(out_, calibrations_) &&
                !is_same_file(out_, calibrations_ / "../label_2"),
            "{}: the results would replace the dataset's own files there. Choose another --out",
            out_.string());
  }

  Result detect(Pipeline& pipeline, const fs::path& scan) const {
    PointCloud points = read_scan(scan);
    if (points.non_finite > 0) {
      warn(fmt::format("{}: left out {} points that are not finite", scan.string(), points.non_finite));
    }
    std::optional<Calibration> calibration;
    if (!calibrations_.empty()) {
      calibration = read_kitti_calibration(in_any_case(calibrations_ / (scan.stem().string() + ".txt")));
      pipeline.apply_camera(points, *calibration, CameraFiles::beside(calibrations_, scan.stem()));
    }
    const std::vector<Detection> found = pipeline.detect(points, scan.string(), calibration);
    const std::vector<std::string>& classes = pipeline.data().input.classes;
    return {found.size(), calibration && format_ == "kitti" ? kitti_results(found, classes, *calibration)
                                                            : json_results(found, classes, points.origin)};
  }

  fs::path result_file(const fs::path& scan) const {
    return out_ / (scan.stem().string() + (format_ == "kitti" ? ".txt" : ".json"));
  }

  void write(const Result& result, const fs::path& scan) const {
    const fs::path path = result_file(scan);
    write_file(path, result.text);
    print_result(fmt::format("{}: {} box{}", path.string(), result.boxes, result.boxes == 1 ? "" : "es"));
  }

  std::string model_;
  std::vector<std::string> scans_;
  fs::path out_;
  std::string format_ = "json";
  fs::path calibrations_;
  std::optional<double> min_score_;
  Overrides overrides_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_detect_command() {
  return std::make_unique<DetectCommand>();
}

}  // namespace lode
