#include <fmt/core.h>

#include <cmath>

#include "cli/compute_options.h"
#include "cli/progress.h"
#include "commands/columns.h"
#include "commands/commands.h"
#include "data/drive.h"
#include "data/folders.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

class PosesCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("DRIVE", folder_, "A folder with scans and times.txt").required();
    options.add("--out FILE", out_, "Gets a line for each scan, as poses.txt has them").required();
    options.add("--overwrite", overwrite_, "Replace that file");
    options.add("--sequence NAME", sequence_, "Which drive, if the dataset has several");
    columns_.declare(options);
    options.add("--threads N", threads_, "The default is one for each core").between(1, 1024);
  }

  void run() override {
    require(overwrite_ || !is_present(out_), "{}: it exists. Add --overwrite to replace it", out_.string());
    if (threads_) set_thread_count(static_cast<int>(*threads_));
    const auto dataset =
        open_dataset(folder_, "all", {.sweeps = 1, .columns = columns_.names(), .ignores_poses = true});
    const std::vector<Pose> poses = estimate_poses(*dataset, chosen_frames(*dataset), terminal_reporter());
    write_file(out_, format_poses(poses));

    double distance = 0;
    for (std::size_t scan = 1; scan < poses.size(); ++scan) {
      const Vector3 step = poses[scan - 1].to_world.inverse().after(poses[scan].to_world)({});
      distance += std::sqrt(step.x * step.x + step.y * step.y + step.z * step.z);
    }
    print_result(
        fmt::format("{}: {} poses over {:.1f} m{}", out_.string(), poses.size(), distance,
                    poses.back().part == 0 ? "" : fmt::format(", in {} parts", poses.back().part + 1)));
  }

 private:
  std::vector<std::int64_t> chosen_frames(const Dataset& dataset) const {
    require_times(dataset, folder_);
    std::vector<std::vector<std::int64_t>> sequences = frames_by_sequence(dataset);
    const std::string first = dataset.sequence(0);
    std::erase_if(sequences, [&](const auto& frames) {
      return !sequence_.empty() && dataset.sequence(frames[0]) != sequence_;
    });
    require(sequences.size() == 1, "{}: choose one of its drives, as with --sequence {}", folder_.string(),
            first);
    return sequences.front();
  }

  std::filesystem::path folder_;
  std::filesystem::path out_;
  bool overwrite_ = false;
  std::string sequence_;
  ColumnsOption columns_;
  std::optional<std::int64_t> threads_;
};

}  // namespace

std::unique_ptr<Command> make_poses_command() {
  return std::make_unique<PosesCommand>();
}

}  // namespace lode
