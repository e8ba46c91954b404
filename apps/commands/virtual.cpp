#include <algorithm>

#include "cli/progress.h"
#include "commands/commands.h"
#include "data/virtual_dataset.h"
#include "data/virtual_points.h"
#include "engine/check.h"

namespace lode {
namespace {

std::string score_line(const char* frames, const CompletionScore& score) {
  if (score.hidden() == 0) return "";
  return fmt::format("\n  {:18}{:>10}{:9.1f}%{:10.3f}{:10.3f}{:10.3f}", frames, score.hidden(),
                     100 * score.coverage(), score.median_error(), score.mean_error(), score.rms_error());
}

class VirtualCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("DIR", folder_, "A dataset in KITTI's layout").required();
    options.add("--out DIR", out_, "A new or empty folder, for a copy that has velodyne_depth").required();
    options.add("--split NAME", splits_, "Only the frames of this split; may be repeated");
    options.add("--source NAME", source_, "Where the depth comes from; auto takes the first that a frame has")
        .one_of(depth_source_names());
    options.add("--crop PART", crop_, "The part of the image that smaller depth maps cover")
        .one_of(depth_crop_names());
    options.add("--pictures", pictures_, "Also draw each frame's depth, in depth_pictures");
  }

  void run() override {
    if (splits_.empty()) splits_ = dataset_splits(folder_);
    if (splits_.empty()) splits_ = {"all"};
    std::int64_t frames = 0;
    for (const std::string& split : splits_) frames += open_dataset(folder_, split)->size();
    const VirtualDatasetSummary made =
        write_with_virtual_points(folder_, splits_, chosen_options(), pictures_, out_,
                                  ProgressBar("Making virtual points", frames, "frames").callback());
    warn_of_missing_images(made.frames_without_image, made.frames);
    print_result(fmt::format("{}: {} frames, with a mean of {} measured and {} virtual points", out_.string(),
                             made.frames, made.measured_points / made.frames,
                             made.virtual_points / made.frames));
    const std::string scores =
        score_line("with an image", made.guided) + score_line("without", made.unguided);
    if (scores.empty()) return;
    print_result(
        fmt::format("Completion, with a tenth of the points hidden. Errors are in metres.\n"
                    "  {:18}{:>10}{:>10}{:>10}{:>10}{:>10}{}",
                    "frames", "hidden", "filled", "median", "mean", "rms", scores));
  }

 private:
  VirtualPointOptions chosen_options() const {
    const auto index_of = [](const auto& names, const std::string& name) {
      return std::ranges::find(names, name) - names.begin();
    };
    return {.source = static_cast<DepthSource>(index_of(depth_source_names(), source_)),
            .crop = static_cast<DepthCrop>(index_of(depth_crop_names(), crop_))};
  }

  std::filesystem::path folder_;
  std::filesystem::path out_;
  std::vector<std::string> splits_;
  std::string source_ = "auto";
  std::string crop_ = "none";
  bool pictures_ = false;
};

}  // namespace

std::unique_ptr<Command> make_data_virtual_command() {
  return std::make_unique<VirtualCommand>();
}

}  // namespace lode
