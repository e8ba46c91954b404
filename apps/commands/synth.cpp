#include <fmt/core.h>

#include <algorithm>

#include "cli/progress.h"
#include "commands/commands.h"
#include "data/simulated_drive.h"
#include "data/simulator.h"

namespace lode {
namespace {

class SynthCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("--out DIR", folder_, "A new or empty folder, or an earlier simulated dataset to replace")
        .required();
    options
        .add("--simulator NAME", simulator_,
             "kitti writes scans like KITTI's. streets makes varied scans whenever they are read. drive "
             "writes one recording")
        .one_of({"kitti", "streets", "drive"});
    options.add("--sensor PATTERN", sensor_, "For streets and drive: only sensors with this scan pattern")
        .one_of(scan_pattern_names());
    options.add("--train N", settings_.train_frames, "Frames in the train split").between(0, 500'000);
    options.add("--val N", settings_.val_frames, "Frames in the val split").between(0, 500'000);
    options.add("--scans N", scans_, "For drive: its length (default: 100)").between(1, 500'000);
    options.add("--rate N", rate_, "For drive: scans a second (default: 10)").between(1, 100);
    options.add("--speed X", speed_, "For drive: the top speed in metres a second (default: 10)")
        .between(0, 40);
    options.add("--seed N", seed_, "The same seed gives the same files");
    options.add("--max-distance M", settings_.max_distance, "How far ahead objects stand, in metres")
        .between(10, 80);
    options.add("--full-circle", settings_.full_circle, "Scan all around, not only the camera's view");
    options.add("--camera", settings_.camera, "Also write each frame's image, and its true depth");
    options
        .add("--edge-noise PIXELS", settings_.edge_noise,
             "Spoil that depth this near to edges, as a depth network does")
        .between(0, 50);
  }

  void run() override {
    if (simulator_ != "drive" && (scans_ || rate_ || speed_))
      throw UsageError("--scans, --rate and --speed need --simulator drive");
    if (simulator_ != "kitti" && (settings_.camera || settings_.edge_noise > 0 ||
                                  settings_.max_distance != SimulationSettings().max_distance))
      throw UsageError("--camera, --edge-noise and --max-distance need --simulator kitti");
    if (simulator_ == "drive") return write_drive();
    if (simulator_ == "streets") return write_streets();
    if (sensor_ != "any") throw UsageError("--sensor needs --simulator streets");
    if (settings_.edge_noise > 0 && !settings_.camera) throw UsageError("--edge-noise needs --camera");
    settings_.seed = static_cast<std::uint64_t>(seed_);
    write_simulated_dataset(
        folder_, settings_,
        ProgressBar("Simulating", settings_.train_frames + settings_.val_frames, "frames").callback());
    print_result(fmt::format("{}: {} train and {} val frames of simulated data, in KITTI's layout",
                             folder_.string(), settings_.train_frames, settings_.val_frames));
  }

 private:
  ScanPattern pattern() const {
    const std::vector<std::string>& patterns = scan_pattern_names();
    return static_cast<ScanPattern>(std::ranges::find(patterns, sensor_) - patterns.begin());
  }

  void write_drive() const {
    if (settings_.train_frames != SimulationSettings().train_frames ||
        settings_.val_frames != SimulationSettings().val_frames)
      throw UsageError("a drive has no splits. --scans sets its length");
    const DriveSettings usual;
    const DriveSettings drive = {seed_, scans_.value_or(usual.scans), rate_.value_or(usual.rate),
                                 speed_.value_or(usual.speed), pattern()};
    write_simulated_drive(folder_, drive, ProgressBar("Simulating", drive.scans, "scans").callback());
    print_result(fmt::format("{}: a simulated drive of {} scans", folder_.string(), drive.scans));
  }

  void write_streets() const {
    write_street_dataset(folder_, {seed_, settings_.train_frames, settings_.val_frames, pattern()});
    print_result(fmt::format("{}: {} train and {} val frames of simulated streets, each made when it is read",
                             folder_.string(), settings_.train_frames, settings_.val_frames));
  }

  std::filesystem::path folder_;
  std::string simulator_ = "kitti";
  std::string sensor_ = "any";
  SimulationSettings settings_;
  std::int64_t seed_ = 0;
  std::optional<std::int64_t> scans_;
  std::optional<double> rate_;
  std::optional<double> speed_;
};

}  // namespace

std::unique_ptr<Command> make_data_synth_command() {
  return std::make_unique<SynthCommand>();
}

}  // namespace lode
