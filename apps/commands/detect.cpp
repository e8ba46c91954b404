#include <lode/data/results.h>
#include <lode/detection/shipped_models.h>
#include <lode/engine/log.h>

#include <map>

#include "cli/compute_options.h"
#include "cli/progress.h"
#include "commands/columns.h"
#include "commands/commands.h"
#include "commands/given_folder.h"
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

/// A scan's file, or a frame of a dataset.
struct Input {
  /// Of its result file.
  std::string stem;
  /// For a frame, the dataset's folder.
  fs::path path;
  std::shared_ptr<const Dataset> dataset;
  std::int64_t frame = 0;

  std::string name() const {
    return dataset ? fmt::format("{}, frame {}", path.string(), stem) : path.string();
  }
};

std::vector<Input> inputs_in(const fs::path& path, const std::string& split, const Pipeline& pipeline,
                             const ColumnsOption& columns) {
  std::vector<Input> inputs;
  if (split.empty() && !keeps_scans_apart(path)) {
    for (const fs::path& scan : find_scans(path)) inputs.push_back({scan.stem(), scan});
    return inputs;
  }
  const std::shared_ptr<const Dataset> dataset =
      open_given_dataset(path, split.empty() ? "all" : split, &pipeline, columns);
  warn_of_missing_images({dataset.get()});
  for (std::int64_t frame = 0; frame < dataset->size(); ++frame)
    inputs.push_back({dataset->name(frame), path, dataset, frame});
  return inputs;
}

// Results are named after their scans, so two scans of one name would share a result file.
std::vector<Input> list_inputs(const std::vector<std::string>& arguments, const std::string& split,
                               const Pipeline& pipeline, const ColumnsOption& columns) {
  std::vector<Input> inputs;
  std::map<std::string, Input> by_stem;
  for (const std::string& argument : arguments) {
    for (const Input& input : inputs_in(argument, split, pipeline, columns)) {
      const auto [entry, is_new] = by_stem.emplace(input.stem, input);
      if (is_new) inputs.push_back(input);
      require(is_same_file(entry->second.path, input.path),
              "{} and {} would write the same result file. Detect them with an --out each",
              entry->second.name(), input.name());
    }
  }
  return inputs;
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
    options.add("SCAN_OR_DIR", scans_, "Scans, folders of scans, or datasets").required();
    options.add("--out DIR", out_, "Gets one file for each scan").required();
    options.add("--split NAME", split_, "Of a dataset (default: all)");
    options.add("--format NAME", format_, "The form of those files").one_of({"json", "kitti"});
    options.add("--calib DIR", calibrations_, "KITTI calibration files, named as the scans");
    options.add("--min-score X", min_score_, "Leave out boxes below this (default: the model's own)")
        .between(0, 1);
    columns_.declare(options);
    overrides_.declare_views(options);
    overrides_.declare(options, "data.intensity_scale=0.004");
    compute_.declare(options);
  }

  void run() override {
    check_calibration_arguments();
    if (format_ == "kitti") check_kitti_arguments();
    require(!is_label_folder(out_),
            "{}: the results would replace the dataset's own labels there. Choose another --out",
            out_.string());
    if (min_score_) overrides_.add("decode.min_score", fmt::format("{}", *min_score_));
    const std::vector<std::string> overrides = overrides_.list();
    const ComputeScope compute(compute_);
    LoadedModel model = load_model(find_model(model_), compute.device(), overrides);
    const std::vector<Input> scans = list_inputs(scans_, split_, model.pipeline, columns_);
    for (const Input& scan : scans) {
      const fs::path path = result_file(scan);
      require(!is_present(path) || holds_only_results(path),
              "{}: it is no earlier result, and would be replaced. Choose another --out", path.string());
    }
    require(calibrations_.empty() || is_folder(calibrations_),
            "{}: --calib needs a folder of calibration files", calibrations_.string());
    if (model.pipeline.needs_calibration() && !has_calibrations(scans))
      throw UsageError(
          fmt::format("{} works in the camera's image, so it needs --calib DIR", model.pipeline.name()));
    if (format_ == "kitti" && !has_calibrations(scans))
      throw UsageError(
          "--format kitti needs --calib DIR or a KITTI dataset, because KITTI's boxes are in the camera's "
          "frame");
    if (const auto& options = model.pipeline.data().dataset.virtual_points) {
      const auto lacks_image = [&](const Input& scan) {
        return !scan.dataset && CameraFiles::beside(calibrations_, scan.stem).lacks_image(*options);
      };
      warn_of_missing_images(std::ranges::count_if(scans, lacks_image), std::ssize(scans));
    }

    ProgressBar bar("Detecting", std::ssize(scans), "scans");
    std::int64_t done = 0;
    std::int64_t failures = 0;
    for (const Input& scan : scans) {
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

  void check_calibration_arguments() const {
    if (calibrations_.empty()) return;
    if (!split_.empty()) throw UsageError("--split is for datasets and --calib for scans, so give only one");
    for (const std::string& argument : scans_) refuse_calibrations_for_dataset(argument);
  }

  /// A dataset has a calibration for all of its frames or for none.
  bool has_calibrations(std::span<const Input> scans) const {
    return !calibrations_.empty() || std::ranges::all_of(scans, [](const Input& scan) {
      return scan.dataset && (scan.frame > 0 || scan.dataset->calibration(0));
    });
  }

  void check_kitti_arguments() const {
    // Any dataset's own folders, not only those of the one that is read.
    const bool is_in_dataset = is_folder(out_ / "../calib") && (is_same_file(out_, out_ / "../label_2") ||
                                                                is_same_file(out_, out_ / "../calib"));
    require(!is_in_dataset && (calibrations_.empty() || (!is_same_file(out_, calibrations_) &&
                                                         !is_same_file(out_, calibrations_ / "../label_2"))),
            "{}: the results would replace the dataset's own files there. Choose another --out",
            out_.string());
  }

  Result detect(Pipeline& pipeline, const Input& scan) const {
    PointCloud points = scan.dataset
                            ? scan.dataset->points(scan.frame)
                            : read_scan_as(scan.path, columns_.names(pipeline.data().dataset.columns));
    if (points.non_finite > 0) {
      warn(fmt::format("{}: left out {} points that are not finite", scan.name(), points.non_finite));
    }
    std::optional<Calibration> calibration;
    std::vector<Calibration> other_cameras;
    if (scan.dataset) {
      calibration = scan.dataset->calibration(scan.frame);
      other_cameras = scan.dataset->other_cameras(scan.frame);
    } else if (!calibrations_.empty()) {
      calibration = read_kitti_calibration(in_any_case(calibrations_ / (scan.stem + ".txt")));
      pipeline.apply_camera(points, *calibration, CameraFiles::beside(calibrations_, scan.stem));
    }
    const std::vector<Detection> found = pipeline.detect(points, scan.name(), calibration, other_cameras);
    const std::vector<std::string>& classes = pipeline.data().input.classes;
    return {found.size(), calibration && format_ == "kitti" ? kitti_results(found, classes, *calibration)
                                                            : json_results(found, classes, points.origin)};
  }

  fs::path result_file(const Input& scan) const {
    return out_ / (scan.stem + (format_ == "kitti" ? ".txt" : ".json"));
  }

  void write(const Result& result, const Input& scan) const {
    const fs::path path = result_file(scan);
    write_file(path, result.text);
    print_result(fmt::format("{}: {} box{}", path.string(), result.boxes, result.boxes == 1 ? "" : "es"));
  }

  std::string model_;
  std::vector<std::string> scans_;
  fs::path out_;
  std::string split_;
  std::string format_ = "json";
  fs::path calibrations_;
  std::optional<double> min_score_;
  ColumnsOption columns_;
  Overrides overrides_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_detect_command() {
  return std::make_unique<DetectCommand>();
}

}  // namespace lode
