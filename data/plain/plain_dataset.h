#pragma once

#include <map>
#include <set>

#include "data/label_status.h"
#include "data/stored_dataset.h"

namespace lode {

/// With its numbers padded, so that 9 sorts before 10.
std::string in_natural_order(std::string_view name);

/// A folder of scans and a folder of label files with the same stems, in the LiDAR frame. A scan without a
/// label file is unlabelled. With times.txt the folder is a drive.
class PlainDataset final : public StoredDataset {
 public:
  struct Frame {
    std::string name;
    std::filesystem::path scan;
    /// Empty if there is none.
    std::filesystem::path label_file;
    BoxFile labels;
    /// Unless empty, why the label file cannot be read.
    std::string error;
    LabelStatus status = LabelStatus::none;
    std::optional<double> time;
    std::optional<Pose> pose;
    /// Whether `lode label` has added boxes to it, whatever has become of them.
    bool is_in_ledger = false;
  };

  static constexpr std::array<std::string_view, 3> kLabelFolders = {"labels", "label", "annotations"};

  static bool recognises(const std::filesystem::path& folder);
  static bool is_own_scan_folder(const std::filesystem::path& folder);
  static std::vector<std::string> splits(const std::filesystem::path& folder, const DatasetOptions& options);

  PlainDataset(const std::filesystem::path& folder, std::string_view split, DatasetOptions options);

  std::int64_t size() const override { return std::ssize(members_); }
  std::string name(std::int64_t frame) const override { return at(frame).name; }
  PointCloud points(std::int64_t frame) const override;
  LabelStatus label_status(std::int64_t frame) const override { return at(frame).status; }
  std::vector<LabelledObject> objects(std::int64_t frame) const override;
  std::string place_of(std::int64_t frame, std::int64_t object) const override;
  std::vector<std::string> file_errors(std::int64_t frame) const override;

  std::string sequence(std::int64_t frame) const override { return is_drive() ? "drive" : name(frame); }
  std::optional<double> time(std::int64_t frame) const override { return at(frame).time; }
  std::optional<Pose> pose(std::int64_t frame) const override { return at(frame).pose; }
  PointCloud recorded_points(std::int64_t frame) const override {
    return read_scan_as(at(frame).scan, options_.columns);
  }

  std::vector<std::string> read_frame_list(const std::filesystem::path& list) const override;
  LabelFile completed_labels(std::int64_t frame, std::span<const NamedBox> added) const override;
  std::vector<LabelFile> companion_files() const override;
  void write_copy(std::span<const KeptLabels> kept, const std::filesystem::path& out) const override;
  std::vector<std::string> remarks() const override { return remarks_; }

  std::optional<FrameLabels> labels_of(std::int64_t frame) const override {
    return FrameLabels{at(frame).label_file,
                       at(frame).error.empty() ? std::optional(at(frame).labels) : std::nullopt};
  }
  std::vector<std::string> chosen_val_frames() const override { return chosen_val_; }
  std::set<std::filesystem::path> scan_files() const override;

  const Frame& at(std::int64_t frame) const { return frames_[members_.at(frame)]; }

 private:
  using Members = std::vector<std::size_t>;

  PlainDataset(const std::filesystem::path& folder, DatasetOptions options);

  void find_frames();
  void read_labels();
  void read_export();
  void read_drive();
  /// For an export, its boxes in Lode's JSON.
  LabelFile own_file(const Frame& frame) const;
  bool is_drive() const { return frames_.front().time.has_value(); }
  void divide();
  void judge_statuses(const Members& members, bool is_sparse);
  Members choose_val(const Members& open);
  Members members_of(std::string_view split) const;
  /// In the dataset, or else among its labels, where those of `lode label` bring it.
  std::optional<std::filesystem::path> list_of(std::string_view split) const;
  /// Of those that are there.
  Members members_named(std::span<const std::string> names) const;
  std::vector<std::string> names_of(const Members& members) const;

  std::filesystem::path folder_;
  std::filesystem::path scan_folder_;
  std::filesystem::path label_folder_;
  DatasetOptions options_;
  /// All of the folder's, in order of name.
  std::vector<Frame> frames_;
  std::map<std::string, Members, std::less<>> splits_;
  Members members_;
  LabelStatuses recorded_;
  /// Of the first label file that has a box.
  BoxStyle style_;
  /// Whether it is an export of CVAT.
  bool is_export_ = false;
  std::vector<std::string> chosen_val_;
  std::vector<std::string> remarks_;
};

}  // namespace lode
