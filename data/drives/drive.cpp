#include "data/drive.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "data/geometry.h"
#include "drives/odometry.h"
#include "engine/reporting.h"
#include "formats/problems.h"

namespace lode {
namespace {

void sort_by_time(const Dataset& dataset, std::vector<std::int64_t>& frames) {
  std::vector<std::pair<std::optional<double>, std::int64_t>> timed;
  timed.reserve(frames.size());
  for (const std::int64_t frame : frames) timed.emplace_back(dataset.time(frame), frame);
  std::ranges::sort(timed);
  for (std::size_t index = 0; index < frames.size(); ++index) frames[index] = timed[index].second;
}

/// One line for all the scans that share a fault.
void warn_of(std::span<const std::string> scans, std::string_view fault) {
  constexpr std::size_t kMostNamed = 5;
  if (scans.empty()) return;
  warn(fmt::format("at {} scan{} ({}{}), {}", scans.size(), scans.size() == 1 ? "" : "s",
                   join(scans.first(std::min(scans.size(), kMostNamed))),
                   scans.size() > kMostNamed ? ", ..." : "", fault));
}

}  // namespace

std::vector<std::vector<std::int64_t>> frames_by_sequence(const Dataset& dataset) {
  std::map<std::string, std::size_t> places;
  std::vector<std::vector<std::int64_t>> sequences;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    const auto [entry, is_new] = places.emplace(dataset.sequence(frame), sequences.size());
    if (is_new) sequences.emplace_back();
    sequences[entry->second].push_back(frame);
  }
  for (std::vector<std::int64_t>& frames : sequences) sort_by_time(dataset, frames);
  return sequences;
}

bool can_be_tracked(const Dataset& dataset, std::span<const std::int64_t> frames) {
  constexpr double kLongestGap = 0.6;
  std::vector<double> times;
  for (const std::int64_t frame : frames) {
    if (const std::optional<double> time = dataset.time(frame)) times.push_back(*time);
  }
  std::ranges::sort(times);
  std::size_t short_gaps = 0;
  for (std::size_t index = 1; index < times.size(); ++index)
    short_gaps += times[index] - times[index - 1] <= kLongestGap ? 1 : 0;
  return times.size() == frames.size() && short_gaps > 0 && 2 * short_gaps >= times.size();
}

void require_times(const Dataset& dataset, const std::filesystem::path& folder) {
  require(dataset.time(0).has_value(),
          "{}: it is no drive. That needs times.txt, with one time in seconds for each scan, in the order of "
          "their names. lode-convert makes a drive of a recording",
          folder.string());
}

std::vector<Pose> estimate_poses(const Dataset& dataset, std::span<const std::int64_t> frames,
                                 const Reporter& reporter) {
  const auto show = report_frames(reporter, "Estimating poses", std::ssize(frames));
  Odometry odometry;
  std::vector<Pose> poses;
  std::vector<std::string> lost;
  std::vector<std::string> loose;
  for (const std::int64_t frame : frames) {
    const PointCloud scan = dataset.recorded_points(frame);
    const Registration found = naming_errors(
        "frame " + dataset.name(frame), [&] { return odometry.add(scan, dataset.time(frame).value_or(0)); });
    if (!poses.empty() && found.pose.part != poses.back().part) lost.push_back(dataset.name(frame));
    if (found.is_loose) loose.push_back(dataset.name(frame));
    poses.push_back(found.pose);
    show(std::ssize(poses));
  }
  warn_of(
      lost,
      "the registration with the scans before failed, so the drive is split there. No track crosses a split");
  warn_of(
      loose,
      "the surroundings are too bare to fix the position in every direction, so the sensor is taken to keep "
      "its speed. If you have poses of your own, put them into poses.txt");
  return poses;
}

std::vector<Drive> drives_of(const Dataset& dataset, std::vector<std::int64_t> frames,
                             const Reporter& reporter) {
  sort_by_time(dataset, frames);
  std::vector<Pose> poses;
  for (const std::int64_t frame : frames) {
    if (const std::optional<Pose> pose = dataset.pose(frame)) poses.push_back(*pose);
  }
  if (poses.size() < frames.size()) poses = estimate_poses(dataset, frames, reporter);

  std::vector<Drive> drives;
  Affine to_first;
  for (std::size_t index = 0; index < frames.size(); ++index) {
    const double time = dataset.time(frames[index]).value_or(0);
    if (index == 0 || poses[index].part != poses[index - 1].part) {
      drives.emplace_back();
      to_first = poses[index].to_world.inverse();
    } else {
      require(time > drives.back().times.back(), "the frames {} and {} of one recording have the same time",
              dataset.name(frames[index - 1]), dataset.name(frames[index]));
    }
    drives.back().frames.push_back(frames[index]);
    drives.back().times.push_back(time);
    drives.back().poses.push_back(to_first.after(poses[index].to_world));
  }
  return drives;
}

Box moved(const Box& box, const Affine& motion) {
  const Vector3 centre = motion({box.x, box.y, box.z});
  const Vector3 heading = turned(motion, {math::cos<double>(box.yaw), math::sin<double>(box.yaw), 0});
  const auto narrow = [](double value) { return static_cast<float>(value); };
  return {narrow(centre.x),
          narrow(centre.y),
          narrow(centre.z),
          box.length,
          box.width,
          box.height,
          narrow(math::atan2(heading.y, heading.x))};
}

Detection moved(Detection found, const Affine& motion) {
  const Vector3 velocity = turned(motion, {found.velocity.x, found.velocity.y, 0});
  found.box = moved(found.box, motion);
  // Adding zero turns -0 into 0.
  found.velocity = {static_cast<float>(velocity.x) + 0.0F, static_cast<float>(velocity.y) + 0.0F};
  return found;
}

}  // namespace lode
