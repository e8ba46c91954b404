// Tracks objects one scan at a time, as a robot would, through the public API alone. The drive stands in for
// the robot's sensor, clock and odometry.

#include <lode/data/dataset.h>
#include <lode/detection/model.h>
#include <lode/detection/tracker.h>

#include <cstdio>
#include <exception>

int main(int count, char** arguments) {
  if (count != 3) {
    std::fputs("usage: track_scans MODEL.safetensors DRIVE\n", stderr);
    return 2;
  }
  try {
    const lode::Model model(arguments[1]);
    const auto drive = lode::open_dataset(arguments[2], "all");
    lode::Tracker tracker;
    for (std::int64_t scan = 0; scan < drive->size(); ++scan) {
      const double time = drive->time(scan).value_or(0.1 * static_cast<double>(scan));
      std::optional<lode::Affine> pose;
      if (const std::optional<lode::Pose> known = drive->pose(scan)) pose = known->to_world;
      for (const lode::TrackedBox& each : tracker.update(model.detect(drive->points(scan)), time, pose)) {
        std::printf("%.2f s: %s %lld at %.2f %.2f, moving %.1f %.1f\n", time,
                    model.classes()[each.label].c_str(), static_cast<long long>(each.track), each.box.x,
                    each.box.y, each.velocity.x, each.velocity.y);
      }
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
  return 0;
}
