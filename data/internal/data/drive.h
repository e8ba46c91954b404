#pragma once

// A drive is a recording: scans in order of time, each with the sensor's pose.

#include <lode/data/dataset.h>
#include <lode/engine/log.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace lode {

/// Scans whose poses share one world, which is the frame of the first of them.
struct Drive {
  /// Of the dataset.
  std::vector<std::int64_t> frames;
  std::vector<double> times;
  std::vector<Affine> poses;
  /// If not, the poses all do nothing, and the world moves with the sensor.
  bool has_poses = true;

  std::int64_t size() const { return std::ssize(times); }
  Vector3 sensor(std::int64_t scan) const { return poses[scan]({}); }
};

/// The dataset's frames, by their sequence, each in order of time where it has times.
std::vector<std::vector<std::int64_t>> frames_by_sequence(const Dataset& dataset);

/// Whether there are several, all have times, and they mostly follow within little more than half a second.
bool can_be_tracked(const Dataset& dataset, std::span<const std::int64_t> frames);

/// Fails, saying what makes a drive, unless the dataset in that folder has times.
void require_times(const Dataset& dataset, const std::filesystem::path& folder);

/// Registers the scans with one another, and warns where that fails. The frames are in order of time.
std::vector<Pose> estimate_poses(const Dataset& dataset, std::span<const std::int64_t> frames,
                                 const Reporter& reporter = {});

/// The frames of one sequence in order of time, split where their poses are. Poses that the dataset lacks are
/// estimated.
std::vector<Drive> drives_of(const Dataset& dataset, std::vector<std::int64_t> frames,
                             const Reporter& reporter = {});

/// The text of poses.txt.
std::string format_poses(std::span<const Pose> poses);

/// Whether it is a rotation and a shift, to the precision of a text file.
bool is_rigid(const Affine& map);

/// By a rigid motion. The box stays upright.
Box moved(const Box& box, const Affine& motion);
Detection moved(Detection found, const Affine& motion);

}  // namespace lode
