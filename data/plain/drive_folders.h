#pragma once

#include "plain/plain_dataset.h"

namespace lode {

/// Several drives in the plain layout, each in a subfolder. A frame is called DRIVE/SCAN. The folder's own
/// ImageSets list whole drives, and without them each drive has its own splits.
class DriveFolders final : public StoredDataset {
 public:
  static bool recognises(const std::filesystem::path& folder);
  static std::vector<std::string> splits(const std::filesystem::path& folder, const DatasetOptions& options);

  DriveFolders(const std::filesystem::path& folder, std::string_view split, const DatasetOptions& options);

  std::int64_t size() const override { return std::ssize(frames_); }
  std::string name(std::int64_t frame) const override {
    return sequence(frame) + "/" + ask(&Dataset::name, frame);
  }
  std::string sequence(std::int64_t frame) const override { return drives_[frames_.at(frame).first].name; }
  PointCloud points(std::int64_t frame) const override { return ask(&Dataset::points, frame); }
  LabelStatus label_status(std::int64_t frame) const override { return ask(&Dataset::label_status, frame); }
  std::vector<LabelledObject> objects(std::int64_t frame) const override {
    return ask(&Dataset::objects, frame);
  }
  std::string place_of(std::int64_t frame, std::int64_t object) const override {
    return ask(&Dataset::place_of, frame, object);
  }
  std::vector<std::string> file_errors(std::int64_t frame) const override {
    return ask(&Dataset::file_errors, frame);
  }
  std::optional<double> time(std::int64_t frame) const override { return ask(&Dataset::time, frame); }
  std::optional<Pose> pose(std::int64_t frame) const override { return ask(&Dataset::pose, frame); }
  PointCloud recorded_points(std::int64_t frame) const override {
    return ask(&Dataset::recorded_points, frame);
  }
  std::vector<std::string> remarks() const override { return remarks_; }

  std::vector<std::string> read_frame_list(const std::filesystem::path& list) const override;
  LabelFile completed_labels(std::int64_t frame, std::span<const NamedBox> added) const override;
  void write_copy(std::span<const KeptLabels> kept, const std::filesystem::path& out) const override;
  std::optional<FrameLabels> labels_of(std::int64_t frame) const override {
    return ask(&StoredDataset::labels_of, frame);
  }
  std::set<std::filesystem::path> scan_files() const override;

 private:
  struct Member {
    std::string name;
    std::unique_ptr<PlainDataset> frames;
  };

  template <class Answer, class Class, class... More>
  Answer ask(Answer (Class::*question)(std::int64_t, More...) const, std::int64_t frame, More... more) const {
    const auto [drive, own] = frames_.at(frame);
    return (*drives_[drive].frames.*question)(own, more...);
  }

  std::filesystem::path folder_;
  std::vector<Member> drives_;
  /// The drive, and the frame within it.
  std::vector<std::pair<std::size_t, std::int64_t>> frames_;
  std::vector<std::string> remarks_;
};

}  // namespace lode
