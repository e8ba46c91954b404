#pragma once

#include <lode/data/dataset.h>

#include "data/folders.h"
#include "data/kitti_format.h"
#include "data/label_status.h"
#include "data/stored_dataset.h"

namespace lode {

/// KITTI's object layout: training/ or testing/, with velodyne/, calib/ and label_2/ in it, and optionally
/// image_2/, planes/ and label_status.txt. The folder given may also be training/ or testing/ itself.
class KittiDataset : public StoredDataset, public KittiBenchmark {
 public:
  static bool recognises(const std::filesystem::path& folder);
  /// The splits that have frames in this folder, of "train", "val" and "test".
  static std::vector<std::string> splits(const std::filesystem::path& folder, const DatasetOptions& options);
  /// Where the user's lists of frames are, if there are any.
  static std::filesystem::path list_folder(const std::filesystem::path& folder);

  KittiDataset(const std::filesystem::path& folder, std::string_view split, DatasetOptions options);

  std::int64_t size() const override { return std::ssize(names_); }
  std::string name(std::int64_t frame) const override { return names_.at(frame); }
  PointCloud points(std::int64_t frame) const override;
  LabelStatus label_status(std::int64_t frame) const override;
  std::vector<LabelledObject> objects(std::int64_t frame) const override;
  std::optional<Calibration> calibration(std::int64_t frame) const override { return camera(frame); }
  std::optional<GroundPlane> road_plane(std::int64_t frame) const override;
  bool lacks_image(std::int64_t frame) const override;
  std::vector<std::string> file_errors(std::int64_t frame) const override;
  std::string place_of(std::int64_t frame, std::int64_t object) const override;

  std::vector<std::string> read_frame_list(const std::filesystem::path& list) const override;
  LabelFile completed_labels(std::int64_t frame, std::span<const NamedBox> added) const override;
  void write_copy(std::span<const KeptLabels> kept, const std::filesystem::path& out) const override;

  BenchmarkLabels benchmark() const override { return {.kitti = this}; }
  std::optional<FrameLabels> labels_of(std::int64_t frame) const override {
    return FrameLabels{label_file(frame)};
  }

  Calibration camera(std::int64_t frame) const override;
  CameraFiles camera_files(std::int64_t frame) const override;
  std::vector<KittiObject> camera_labels(std::int64_t frame) const override;

  /// training/ or testing/.
  const std::filesystem::path& part() const { return part_; }
  std::filesystem::path label_file(std::int64_t frame) const { return text_file("label_2", frame); }

 private:
  std::filesystem::path scan_file(std::int64_t frame) const {
    return in_any_case(scans_ / (name(frame) + ".bin"));
  }
  std::filesystem::path text_file(const char* folder, std::int64_t frame) const {
    return in_any_case(part_ / folder / (name(frame) + ".txt"));
  }

  std::filesystem::path part_;
  std::filesystem::path scans_;
  DatasetOptions options_;
  std::vector<std::string> names_;
  LabelStatuses statuses_;
};

}  // namespace lode
