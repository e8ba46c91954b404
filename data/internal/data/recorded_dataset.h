#pragma once

#include "data/label_status.h"
#include "data/stored_dataset.h"

namespace lode {

/// A dataset whose labels lie in large tables or records, which Lode does not write. Instead, a file
/// labels/FRAME.json in Lode's own form stands in for the frame's labels.
class RecordedDataset : public StoredDataset {
 public:
  LabelStatus label_status(std::int64_t frame) const final;
  std::vector<LabelledObject> objects(std::int64_t frame) const final;

  /// The list may also name sequences.
  std::vector<std::string> read_frame_list(const std::filesystem::path& list) const final;
  LabelFile completed_labels(std::int64_t frame, std::span<const NamedBox> added) const final;
  void write_copy(std::span<const KeptLabels> kept, const std::filesystem::path& out) const final;

 protected:
  RecordedDataset(std::filesystem::path folder, const DatasetOptions& options);

  /// Call it once the frames of all splits are known.
  void check_statuses(const std::function<bool(const std::string&)>& is_frame) const {
    warn_of_unknown_frames(statuses_, folder_ / kLabelStatusFile, is_frame);
  }

  /// False for the frames of a benchmark's test set.
  virtual bool has_recorded_labels(std::int64_t frame) const = 0;
  virtual std::vector<LabelledObject> recorded_objects(std::int64_t frame) const = 0;

 private:
  std::filesystem::path label_folder() const { return folder_ / "labels"; }
  std::filesystem::path label_file(std::int64_t frame) const {
    return label_folder() / (name(frame) + ".json");
  }

  std::filesystem::path folder_;
  LabelStatus usual_status_;
  LabelStatuses statuses_;
};

}  // namespace lode
