#include <lode/detection/shipped_models.h>

#include <algorithm>

#include "cli/compute_options.h"
#include "cli/progress.h"
#include "commands/commands.h"
#include "data/virtual_dataset.h"
#include "data/virtual_points.h"
#include "detection/depth_model.h"
#include "engine/check.h"

namespace lode {
namespace {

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
    options.add("--depth FILE", network_, "Take the depth from this network, such as depth-lite");
    options
        .add("--min-confidence X", min_confidence_,
             "Leave out its depths of a lower confidence (default: 0.5)")
        .between(0, 1);
    compute_.declare(options);
  }

  void run() override {
    if (!network_.empty() && (source_ != "auto" || crop_ != "none"))
      throw UsageError("--depth excludes --source and --crop");
    if (network_.empty() && min_confidence_) throw UsageError("--min-confidence needs --depth");
    const ComputeScope compute(compute_);
    VirtualDatasetOptions chosen = {.points = chosen_options(), .pictures = pictures_};
    if (!network_.empty()) chosen.network = load_network(compute.device());
    if (splits_.empty()) splits_ = dataset_splits(folder_);
    if (splits_.empty()) splits_ = {"all"};
    std::int64_t frames = 0;
    for (const std::string& split : splits_) frames += open_dataset(folder_, split)->size();
    const VirtualDatasetSummary made = write_with_virtual_points(
        folder_, splits_, chosen, out_, ProgressBar("Making virtual points", frames, "frames").callback());
    warn_of_missing_images(made.frames_without_image, made.frames);
    print_result(fmt::format("{}: {} frames, with a mean of {} measured and {} virtual points", out_.string(),
                             made.frames, made.measured_points / made.frames,
                             made.virtual_points / made.frames));
    if (made.guided.all.hidden() + made.unguided.all.hidden() > 0)
      print_result(
          completion_table({{"beams, with image", made.guided}, {"beams, no image", made.unguided}}));
  }

 private:
  DepthFromNetwork load_network(Device device) const {
    const auto model = std::make_shared<const DepthModel>(DepthModel::load(find_model(network_), device));
    return [this, model](const PointCloud& scan, const Calibration& camera, const Image& image) {
      const CompletedDepth found = model->network->complete(scan, camera, image);
      require(!min_confidence_ || !found.confidence.empty(),
              "{} gives no confidence, so leave out --min-confidence", model->name);
      return found.confident(min_confidence_.value_or(kUsualConfidence));
    };
  }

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
  std::string network_;
  std::optional<double> min_confidence_;
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_data_virtual_command() {
  return std::make_unique<VirtualCommand>();
}

}  // namespace lode
