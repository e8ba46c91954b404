#include <lode/detection/shipped_models.h>

#include <algorithm>
#include <utility>

#include "cli/compute_options.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "commands/given_folder.h"
#include "commands/overrides.h"
#include "data/folders.h"
#include "detection/model_file.h"
#include "detection/tracks.h"
#include "engine/check.h"
#include "engine/files.h"
#include "tracking/kitti_output.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr const char* kNoteName = "TRACKS.md";

PerFrame<TrackedBox> track_online(const Drive& drive, const PerFrame<Detection>& found, float min_score) {
  Tracker tracker({min_score});
  PerFrame<TrackedBox> boxes;
  for (std::int64_t scan = 0; scan < drive.size(); ++scan) {
    boxes.push_back(tracker.update(found[scan], drive.times[scan],
                                   drive.has_poses ? std::optional(drive.poses[scan]) : std::nullopt));
  }
  return boxes;
}

class TrackCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("FILE", model_, "A model file, or the name of a shipped model. Leave it out with --results");
    options.add("DRIVE", folder_, "A folder with scans and times.txt. With --results it is optional");
    options.add("--out DIR", out_, "A new or empty folder, or one that this command has written").required();
    options.add("--results DIR", results_, "Track these detections, in place of a model's");
    options.add("--offline", is_offline_, "Use the whole drive: fill gaps, smooth paths and drop flicker");
    options.add("--format NAME", format_, "A JSON file for each scan, or KITTI's file for each sequence")
        .one_of({"json", "kitti"});
    options.add("--split NAME", split_, "Of a dataset");
    options
        .add("--min-score X", min_score_,
             "What a track must score on the whole (default: where the scores part)")
        .between(0, 1);
    columns_.declare(options);
    overrides_.declare_views(options);
    overrides_.declare(options, "decode.min_score=0.1");
    compute_.declare(options);
  }

  void run() override {
    check_usage();
    const ComputeScope compute(compute_);
    const Detections all = gather(compute.device());
    const float min_score = min_score_ ? static_cast<float>(*min_score_) : default_min_score(all);
    std::vector<std::pair<std::string, std::string>> files = {
        {kNoteName, "`lode track` wrote these tracks, and replaces them when it is run again.\n"}};
    for (const DetectedSequence& sequence : all.sequences) {
      const PerFrame<TrackedBox> tracked = track(sequence, min_score);
      if (format_ == "kitti")
        files.emplace_back(sequence.name + ".txt", kitti_tracking_text(sequence, tracked, all.classes));
      for (std::size_t scan = 0; format_ == "json" && scan < tracked.size(); ++scan) {
        std::vector<NamedBox> boxes;
        for (const TrackedBox& each : tracked[scan])
          boxes.push_back({all.classes[each.label], each.box, each.score, each.velocity, each.track});
        files.emplace_back(sequence.scans[scan].name + ".json", json_results(boxes, {}));
      }
    }
    for (const auto& [name, text] : files) write_file(out_ / name, text);
    print_result(fmt::format("{}: {} tracks in {} scans", out_.string(), tracks_, scans_));
    if (tracks_ == 0)
      warn(fmt::format("no track reaches the score {:.2f}. --min-score sets another", min_score));
  }

 private:
  void check_usage() {
    // With --results, the only word is the drive.
    if (!results_.empty() && folder_.empty()) folder_ = std::exchange(model_, "");
    if (results_.empty() ? folder_.empty() : !model_.empty())
      throw UsageError("name a model and a drive, or give --results DIR in place of the model");
    if (!results_.empty() && !overrides_.list().empty()) throw UsageError("--set and --views need a model");
    require(
        !is_present(out_) || (is_folder(out_) && entries_of(out_).empty()) || is_present(out_ / kNoteName),
        "{}: it exists and is not empty. Choose a new or empty folder", out_.string());
  }

  Detections gather(Device device) const {
    std::optional<LoadedModel> model;
    if (!model_.empty()) model = load_model(find_model(model_), device, overrides_.list());
    if (folder_.empty()) {
      print_status("Without a drive there are no poses, and the scans are taken to come ten times a second");
      Detections all = read_without_drives(BoxFolder(results_, BoxRole::result));
      require(!all.sequences.empty(), "{}: the folder holds no result files", results_.string());
      return all;
    }
    const auto dataset = open_given_dataset(folder_, split_, model ? &model->pipeline : nullptr, columns_);
    require_times(*dataset, folder_);
    return model ? detect_in_drives(model->pipeline, *dataset, terminal_reporter())
                 : read_for_drives(BoxFolder(results_, BoxRole::result), *dataset, terminal_reporter());
  }

  float default_min_score(const Detections& all) const {
    if (results_.empty()) return TrackerOptions().min_score;
    std::vector<float> scores;
    for (const DetectedSequence& sequence : all.sequences) {
      for (const DetectedScan& scan : sequence.scans)
        std::ranges::transform(scan.found, std::back_inserter(scores), &Detection::score);
    }
    const float least = parting_score(scores);
    print_status(fmt::format("A track must score {:.3f}. --min-score sets another limit", least));
    return least;
  }

  PerFrame<TrackedBox> track(const DetectedSequence& sequence, float min_score) {
    PerFrame<TrackedBox> tracked;
    std::int64_t first_track = 0;
    for (const Drive& drive : sequence.drives) {
      PerFrame<Detection> found;
      for (const DetectedScan& scan : std::span(sequence.scans).subspan(tracked.size(), drive.size())) {
        try {
          require_trackable(scan.found);
        } catch (const Error& error) {
          fail("frame {}: {}", scan.name, error.what());
        }
        found.push_back(scan.found);
      }
      std::int64_t end = first_track;
      for (std::vector<TrackedBox>& boxes :
           (is_offline_ ? track_offline : track_online)(drive, found, min_score)) {
        for (TrackedBox& each : boxes) end = std::max(end, (each.track += first_track) + 1);
        tracked.push_back(std::move(boxes));
      }
      first_track = end;
    }
    tracks_ += first_track;
    scans_ += std::ssize(tracked);
    return tracked;
  }

  std::string model_;
  fs::path folder_;
  fs::path out_;
  fs::path results_;
  bool is_offline_ = false;
  std::string format_ = "json";
  std::string split_ = "all";
  std::optional<double> min_score_;
  ColumnsOption columns_;
  Overrides overrides_;
  ComputeOptions compute_;
  std::int64_t tracks_ = 0;
  std::int64_t scans_ = 0;
};

}  // namespace

std::unique_ptr<Command> make_track_command() {
  return std::make_unique<TrackCommand>();
}

}  // namespace lode
