#pragma once

#include <memory>

#include "data/nuscenes_format.h"
#include "data/recorded_dataset.h"

namespace lode {

/// nuScenes as downloaded. A frame is a sample, is named by its token, and lies in the frame of the roof's
/// LiDAR. Its points have the fields x, y, z, intensity and time_lag.
class NuscenesDataset final : public RecordedDataset, public NuscenesBenchmark {
 public:
  static bool recognises(const std::filesystem::path& folder);
  static std::vector<std::string> splits(const std::filesystem::path& folder, const DatasetOptions& options);

  NuscenesDataset(const std::filesystem::path& folder, std::string_view split, const DatasetOptions& options);

  std::int64_t size() const override { return std::ssize(samples_); }
  std::string name(std::int64_t frame) const override { return sample(frame).token; }
  std::string sequence(std::int64_t frame) const override { return sample(frame).scene; }
  PointCloud points(std::int64_t frame) const override;
  std::optional<double> time(std::int64_t frame) const override { return key_sweep(frame).seconds; }
  std::optional<Pose> pose(std::int64_t frame) const override { return Pose{key_sweep(frame).sensor_to_map}; }
  /// It has cameras only if it was opened with virtual points.
  std::optional<Calibration> calibration(std::int64_t frame) const override;
  std::vector<Calibration> other_cameras(std::int64_t frame) const override;

  BenchmarkLabels benchmark() const override { return {.nuscenes = this}; }
  bool has_virtual_points() const override { return has_virtual_points_; }
  const NuscenesSample& sample(std::int64_t frame) const override { return *samples_.at(frame); }
  const NuscenesSweep& key_sweep(std::int64_t frame) const override {
    return tables_->sweeps[sample(frame).sweep];
  }

 private:
  bool has_recorded_labels(std::int64_t /*frame*/) const override { return tables_->has_labels; }
  std::vector<LabelledObject> recorded_objects(std::int64_t frame) const override;
  void add_sweep(const NuscenesSweep& sweep, const NuscenesSweep& key, bool keeps_roof,
                 PointCloud& merged) const;
  std::vector<Calibration> cameras(std::int64_t frame) const;

  std::filesystem::path root_;
  std::int64_t sweeps_;
  bool has_virtual_points_;
  std::shared_ptr<const NuscenesTables> tables_;
  std::vector<const NuscenesSample*> samples_;
};

}  // namespace lode
