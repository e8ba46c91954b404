#pragma once

#include <map>

#include "data/kitti_tracks.h"
#include "data/label_status.h"
#include "data/stored_dataset.h"

namespace lode {

/// KITTI's tracking layout: training/ or testing/, with velodyne/SEQUENCE/, calib/SEQUENCE.txt, and
/// optionally label_02/SEQUENCE.txt, oxts/SEQUENCE.txt and label_status.txt. A frame is called SEQUENCE/SCAN.
class KittiTracking final : public StoredDataset, public KittiBenchmark {
 public:
  static bool recognises(const std::filesystem::path& folder);
  static std::vector<std::string> splits(const std::filesystem::path& folder, const DatasetOptions& options);

  KittiTracking(const std::filesystem::path& folder, std::string_view split, DatasetOptions options);

  std::int64_t size() const override { return std::ssize(frames_); }
  std::string name(std::int64_t frame) const override;
  std::string sequence(std::int64_t frame) const override { return sequence_of(frame).name; }
  PointCloud points(std::int64_t frame) const override;
  LabelStatus label_status(std::int64_t frame) const override;
  std::vector<LabelledObject> objects(std::int64_t frame) const override;
  std::string place_of(std::int64_t frame, std::int64_t object) const override;
  std::optional<Calibration> calibration(std::int64_t frame) const override { return camera(frame); }
  std::optional<double> time(std::int64_t frame) const override;
  std::optional<Pose> pose(std::int64_t frame) const override;
  PointCloud recorded_points(std::int64_t frame) const override;

  std::vector<std::string> read_frame_list(const std::filesystem::path& list) const override;
  /// The frames of one sequence give parts of one file.
  LabelFile completed_labels(std::int64_t frame, std::span<const NamedBox> added) const override;
  void write_copy(std::span<const KeptLabels> kept, const std::filesystem::path& out) const override;

  BenchmarkLabels benchmark() const override { return {.kitti = this}; }
  Calibration camera(std::int64_t frame) const override { return sequence_of(frame).camera; }
  CameraFiles camera_files(std::int64_t frame) const override;
  std::vector<KittiObject> camera_labels(std::int64_t frame) const override;

 private:
  struct Sequence {
    std::string name;
    Calibration camera;
    bool is_labelled = false;
    /// Of its label file.
    std::vector<std::string> lines;
    /// By the number of the scan.
    std::vector<Affine> poses;
  };
  struct Frame {
    std::size_t sequence;
    std::int64_t number;
    std::filesystem::path scan;
    std::vector<KittiTrackedObject> labels;
  };

  void add_sequence(const std::string& name);
  const Sequence& sequence_of(std::int64_t frame) const { return sequences_[frames_.at(frame).sequence]; }
  /// Without DontCare.
  std::vector<KittiTrackedObject> boxed_labels(std::int64_t frame) const;
  std::string line_of(std::int64_t frame, const KittiObject& label) const {
    return sequence_of(frame).lines.at(label.line - 1) + "\n";
  }

  std::filesystem::path part_;
  DatasetOptions options_;
  std::vector<Sequence> sequences_;
  std::vector<Frame> frames_;
  LabelStatuses statuses_;
};

}  // namespace lode
