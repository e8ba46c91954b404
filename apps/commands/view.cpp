#include <lode/data/results.h>
#include <lode/detection/shipped_models.h>

#include <algorithm>

#include "cli/compute_options.h"
#include "commands/columns.h"
#include "commands/commands.h"
#include "commands/given_folder.h"
#include "commands/overrides.h"
#include "data/box_folder.h"
#include "data/folders.h"
#include "data/frame_lists.h"
#include "data/simulator.h"
#include "data/stored_dataset.h"
#include "data/virtual_points.h"
#include "detection/model_file.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/spelling.h"
#include "view/shown_frame.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

class ViewCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("SCAN_OR_DIR", source_, "A scan, a folder of scans, or a dataset with its labels").required();
    options.add("--out FILE", out_, "A .html page, or a .png picture of one frame from above").required();
    options.add("--labels DIR", labels_,
                "Label files, named as the frames. Boxes with a score show as mined");
    options.add("--results DIR", results_, "Result files, named as the frames");
    options.add("--model FILE", model_, "Show what this model finds");
    options.add("--calib DIR", calibrations_,
                "KITTI calibration files (default: calib/ beside the scans' folder)");
    options.add("--split NAME", split_, "Of a dataset");
    options.add("--frame NAME", wanted_, "Show this frame; may be repeated");
    options
        .add("--max-frames N", max_frames_,
             "Otherwise, show so many (default: 30 evenly spaced, or the first 200 of a drive)")
        .between(1, 10'000);
    options.add("--min-score X", min_score_, "Hide mined and found boxes below this").between(0, 1);
    columns_.declare(options);
    overrides_.declare(options, "data.intensity_scale=0.004");
    compute_.declare(options);
  }

  void run() override {
    const bool is_picture = has_extension(out_, ".png");
    if (!is_picture && !has_extension(out_, ".html")) throw UsageError("--out must end in .html or .png");
    if (is_picture && wanted_.size() > 1)
      throw UsageError("a picture shows one frame. Name one, or write a .html page");
    if (model_.empty() && !overrides_.list().empty())
      throw UsageError("--set changes a model, so it needs --model");
    if (!calibrations_.empty()) refuse_calibrations_for_dataset(source_);
    const ComputeScope compute(compute_);
    if (!model_.empty())
      pipeline_.emplace(load_model(find_model(model_), compute.device(), overrides_.list()).pipeline);

    const std::vector<std::string> names = open_source();
    const bool is_drive = dataset_ && dataset_->time(0);
    const std::vector<std::int64_t> chosen =
        choose(names, is_picture ? 1 : max_frames_.value_or(is_drive ? 200 : 30), is_drive);
    ViewerContent content = {.min_score = min_score_};
    std::vector<ShownFrame>& frames = content.frames;
    std::vector<std::optional<Calibration>> cameras;
    for (const std::int64_t index : chosen) {
      const Sample sample = dataset_ ? read_sample(*dataset_, index, {}) : read_loose_scan(scans_[index]);
      frames.push_back(shown(sample, index));
      if (!is_picture) thin_for_page(frames.back().points, std::ssize(chosen));
      cameras.push_back(sample.calibration);
    }
    if (!labels_.empty()) add_boxes(labels_, BoxRole::label, frames, cameras);
    if (!results_.empty()) add_boxes(results_, BoxRole::result, frames, cameras);

    if (pipeline_) {
      const DetectorInput& input = pipeline_->data().input;
      content.range = {input.range_min[0], input.range_min[1], input.range_max[0], input.range_max[1]};
    }
    content.title = fs::absolute(source_ / "").parent_path().filename().string() +
                    (dataset_ && is_simulated_dataset(source_) ? " (simulated)" : "");
    write_file(out_,
               is_picture ? encode_image(picture_of(frames.front(), min_score_)) : viewer_page(content));
    print_result(fmt::format("{}: {} of {} frames", out_.string(), frames.size(), names.size()));
  }

 private:
  /// Returns the names of its frames.
  std::vector<std::string> open_source() {
    if (is_dataset(source_) && calibrations_.empty()) {
      dataset_ = open_given_dataset(source_, split_, pipeline_ ? &*pipeline_ : nullptr, columns_);
      return frame_names(*dataset_);
    }
    scans_ = find_scans(source_);
    std::vector<std::string> names;
    for (const fs::path& scan : scans_) names.push_back(scan.stem().string());
    return names;
  }

  std::vector<std::int64_t> choose(const std::vector<std::string>& names, std::int64_t most,
                                   bool in_a_row) const {
    std::vector<std::int64_t> chosen;
    for (const std::string& name : wanted_) {
      chosen.push_back(std::ranges::find(names, name) - names.begin());
      require(chosen.back() < std::ssize(names), "{}: it has no frame '{}'{}", source_.string(), name,
              suggestion(name, names));
    }
    const std::int64_t count = wanted_.empty() ? std::min(most, std::ssize(names)) : 0;
    for (std::int64_t index = 0; index < count; ++index)
      chosen.push_back(in_a_row ? index : index * std::ssize(names) / count);
    return chosen;
  }

  std::vector<std::string> columns() const {
    return pipeline_ ? columns_.names(pipeline_->data().dataset.columns) : columns_.names();
  }

  Sample read_loose_scan(const fs::path& scan) const {
    Sample sample = {.name = scan.stem().string(), .points = read_scan_as(scan, columns())};
    const fs::path folder =
        calibrations_.empty() ? fs::absolute(scan).parent_path().parent_path() / "calib" : calibrations_;
    const fs::path file = in_any_case(folder / (sample.name + ".txt"));
    if (calibrations_.empty() && !is_present(file)) return sample;
    sample.calibration = read_kitti_calibration(file);
    if (pipeline_)
      pipeline_->apply_camera(sample.points, *sample.calibration, CameraFiles::beside(folder, sample.name));
    return sample;
  }

  ShownFrame shown(const Sample& sample, std::int64_t index) {
    ShownFrame frame = {sample.name, measured_points(sample.points)};
    if (dataset_) {
      const std::optional<Pose> pose = dataset_->pose(index);
      frame.time = dataset_->time(index);
      frame.sequence = fmt::format("{} {}", dataset_->sequence(index), pose ? pose->part : 0);
      if (pose) frame.pose = pose->to_world;
    }
    if (dataset_ && labels_.empty()) {
      for (const LabelledObject& object : dataset_->objects(index))
        frame.boxes.push_back({{object.class_name, object.box, 1, object.velocity, object.track},
                               object.is_model_labelled ? BoxKind::mined : BoxKind::given});
    }
    if (!pipeline_) return frame;
    const std::vector<Detection> found =
        pipeline_->detect(sample.points, sample.name, sample.calibration, sample.other_cameras);
    for (const NamedBox& box : named_boxes(found, pipeline_->data().input.classes))
      frame.boxes.push_back({box, BoxKind::found});
    return frame;
  }

  static void add_boxes(const fs::path& path, BoxRole role, std::vector<ShownFrame>& frames,
                        const std::vector<std::optional<Calibration>>& cameras) {
    const BoxFolder folder(path, role);
    bool has_any = false;
    for (std::size_t index = 0; index < frames.size(); ++index) {
      ShownFrame& frame = frames[index];
      const std::optional<std::vector<StoredBox>> boxes = folder.read(frame.name, cameras[index]);
      has_any |= boxes.has_value();
      for (const StoredBox& box : boxes.value_or(std::vector<StoredBox>())) {
        const BoxKind label = box.is_model_labelled ? BoxKind::mined : BoxKind::given;
        frame.boxes.push_back(
            {box.seen_from(frame.points.origin), role == BoxRole::result ? BoxKind::found : label});
      }
    }
    if (!has_any)
      warn(fmt::format("{}: no file there has the name of a frame that is shown, such as {}", path.string(),
                       frames.front().name));
  }

  fs::path source_, out_, labels_, results_, calibrations_;
  std::string model_;
  std::string split_ = "all";
  std::vector<std::string> wanted_;
  std::optional<std::int64_t> max_frames_;
  double min_score_ = 0.3;
  ColumnsOption columns_;
  Overrides overrides_;
  ComputeOptions compute_;

  std::optional<Pipeline> pipeline_;
  // One of these two.
  std::unique_ptr<Dataset> dataset_;
  std::vector<fs::path> scans_;
};

}  // namespace

std::unique_ptr<Command> make_view_command() {
  return std::make_unique<ViewCommand>();
}

}  // namespace lode
