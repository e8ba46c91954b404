#pragma once

#include "data/recorded_dataset.h"
#include "data/waymo_format.h"

namespace lode {

/// The Waymo Open Dataset, from its TFRecord files or from OpenPCDet's processed folders. Points have the
/// fields x, y, z, intensity and elongation, and the intensity is the tanh of the recorded one.
class WaymoDataset final : public RecordedDataset, public WaymoBenchmark {
 public:
  static bool recognises(const std::filesystem::path& folder);
  static std::vector<std::string> splits(const std::filesystem::path& folder, const DatasetOptions& options);

  WaymoDataset(const std::filesystem::path& folder, std::string_view split, const DatasetOptions& options);

  std::int64_t size() const override { return std::ssize(frames_); }
  std::string name(std::int64_t frame) const override;
  std::string sequence(std::int64_t frame) const override;
  PointCloud points(std::int64_t frame) const override;
  std::optional<double> time(std::int64_t frame) const override;
  /// Only a TFRecord file has them.
  std::optional<Pose> pose(std::int64_t frame) const override;

  BenchmarkLabels benchmark() const override { return {.waymo = this}; }
  WaymoLabels labels(std::int64_t frame) const override;

 private:
  struct Frame {
    /// An index into the sequences.
    std::size_t sequence;
    std::int64_t number;
    /// Of a TFRecord file. A processed folder has its labels read at once instead.
    std::optional<RecordPlace> record;
    WaymoLabels labels;
  };

  bool has_recorded_labels(std::int64_t /*frame*/) const override { return is_labelled_; }
  std::vector<LabelledObject> recorded_objects(std::int64_t frame) const override;
  std::vector<Frame> frames_of(std::size_t sequence) const;
  template <class Read>
  auto from_record(const Frame& frame, const Read& read) const;

  bool is_labelled_;
  /// Each is a TFRecord file or a processed folder.
  std::vector<std::filesystem::path> sequences_;
  std::vector<Frame> frames_;
};

}  // namespace lode
