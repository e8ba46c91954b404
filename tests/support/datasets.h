#pragma once

// Small datasets whose content a test states itself.

#include <lode/data/dataset.h>
#include <lode/engine/log.h>

#include <cstdlib>
#include <string>
#include <vector>

#include "engine/digest.h"
#include "engine/files.h"
#include "support/paths.h"

namespace lode::test {

/// A camera 1 m ahead of the scanner and 0.5 m below it, with focal length 500 and a 1000 by 400 image.
/// The LiDAR point (x, y, z) is the camera's (-y, -z - 0.5, x - 1).
inline constexpr std::string_view kCalibrationText =
    "P2: 500 0 500 0 0 500 200 0 0 0 1 0\n"
    "R0_rect: 1 0 0 0 1 0 0 0 1\n"
    "Tr_velo_to_cam: 0 -1 0 0 0 0 -1 -0.5 1 0 0 -1\n";

/// For that camera: a car of 4 by 2 by 1.5 m, centred at (11, -2, -1) and heading to the right.
inline constexpr std::string_view kCarLine =
    "Car 0.00 0 -0.18 500.00 190.00 700.00 270.00 1.50 2.00 4.00 2.00 1.25 10.00 0.00\n";

/// `part` is a dataset's training/ or testing/ folder.
inline void write_kitti_frame(const std::filesystem::path& part, const std::string& name,
                              std::string_view labels = kCarLine,
                              const std::vector<float>& points = {11, -2, -1, 0.5F}) {
  write_file(part / "velodyne" / (name + ".bin"), bytes_of(points));
  write_file(part / "calib" / (name + ".txt"), kCalibrationText);
  if (part.filename() != "testing") write_file(part / "label_2" / (name + ".txt"), labels);
}

/// LiDAR-only frames, held in memory.
class MemoryDataset : public Dataset {
 public:
  struct Frame {
    PointCloud points;
    std::vector<LabelledObject> objects;
    std::optional<GroundPlane> road_plane;
  };
  std::vector<Frame> frames;

  std::int64_t size() const override { return std::ssize(frames); }
  std::string name(std::int64_t frame) const override { return "frame" + std::to_string(frame); }
  PointCloud points(std::int64_t frame) const override { return frames.at(frame).points; }
  LabelStatus label_status(std::int64_t /*frame*/) const override { return LabelStatus::full; }
  std::vector<LabelledObject> objects(std::int64_t frame) const override { return frames.at(frame).objects; }
  std::optional<GroundPlane> road_plane(std::int64_t frame) const override {
    return frames.at(frame).road_plane;
  }
};

/// Collects the warnings given while it lives, one a line.
class WarningText {
 public:
  const std::string& text() const { return text_; }
  bool has(std::string_view part) const { return text_.find(part) != std::string::npos; }

 private:
  std::string text_;
  WarningScope scope_{[this](std::string_view message) { text_.append(message).append("\n"); }};
};

/// Gives an environment variable a value while it lives.
class VariableScope {
 public:
  // NOLINTBEGIN(concurrency-mt-unsafe): tests set variables before they start threads
  VariableScope(const char* name, const std::string& value) : name_(name) {
    if (const char* old = std::getenv(name)) old_ = old;
    setenv(name, value.c_str(), 1);
  }
  ~VariableScope() { old_ ? setenv(name_, old_->c_str(), 1) : unsetenv(name_); }
  // NOLINTEND(concurrency-mt-unsafe)
  VariableScope(const VariableScope&) = delete;
  VariableScope& operator=(const VariableScope&) = delete;

 private:
  const char* name_;
  std::optional<std::string> old_;
};

/// Keeps a test's paste databases out of the user's cache.
struct TemporaryCache {
  TemporaryFolder folder;
  VariableScope variable{"LODE_CACHE", folder.path()};
};

}  // namespace lode::test
