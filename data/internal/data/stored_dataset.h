#pragma once

// A dataset that lies in a folder, and can write its labels again with some taken away or some added.

#include <lode/data/dataset.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "data/benchmark_labels.h"
#include "data/box_files.h"

namespace lode {

/// What stays of one frame's labels.
struct KeptLabels {
  LabelStatus status = LabelStatus::none;
  /// Indexes into Dataset::objects, ascending. A fully labelled frame keeps all, whatever this says.
  std::vector<std::int64_t> objects;
};

struct LabelFile {
  std::string name;
  std::string text;
};

struct FrameLabels {
  std::filesystem::path file;
  /// Its content, if the dataset has read it in a way that the file alone does not tell.
  std::optional<BoxFile> boxes;
};

class StoredDataset : public Dataset {
 public:
  /// Fails for any other kind of dataset.
  static const StoredDataset& of(const Dataset& dataset);
  const StoredDataset* stored() const final { return this; }

  /// The frames that a list like those of the dataset's splits names.
  virtual std::vector<std::string> read_frame_list(const std::filesystem::path& list) const = 0;
  /// The frame's own labels unchanged, and then each of `added` with its score.
  virtual LabelFile completed_labels(std::int64_t frame, std::span<const NamedBox> added) const = 0;
  /// What belongs among completed labels, besides the file of each frame.
  virtual std::vector<LabelFile> companion_files() const { return {}; }
  /// Fills a new folder that has only the split lists. See write_with_fewer_labels.
  virtual void write_copy(std::span<const KeptLabels> kept, const std::filesystem::path& out) const = 0;

  /// What a benchmark's own protocol reads besides the boxes.
  virtual BenchmarkLabels benchmark() const { return {}; }
  /// None if the labels do not lie in a file for each frame.
  virtual std::optional<FrameLabels> labels_of(std::int64_t /*frame*/) const { return std::nullopt; }
  /// The val frames, if the dataset had to choose them itself.
  virtual std::vector<std::string> chosen_val_frames() const { return {}; }
  /// Those of all splits, with links followed, if the dataset's unlabelled frames are among them.
  virtual std::set<std::filesystem::path> scan_files() const { return {}; }
};

/// For any dataset. One that does not keep label files gets Lode's JSON, with its own objects first.
LabelFile completed_labels(const Dataset& dataset, std::int64_t frame, std::span<const NamedBox> added);
/// These objects in Lode's JSON.
std::string label_text(std::span<const LabelledObject> objects);

inline BenchmarkLabels benchmark_of(const Dataset& dataset) {
  return dataset.stored() != nullptr ? dataset.stored()->benchmark() : BenchmarkLabels();
}

/// Whether recognise_dataset would succeed.
bool is_dataset(const std::filesystem::path& folder);

/// Whether it is a dataset, and not itself the folder of its scans.
bool keeps_scans_apart(const std::filesystem::path& folder);

/// Whether it is where a dataset other than KITTI keeps its label files, and holds some.
bool is_label_folder(const std::filesystem::path& folder);

/// Makes `out`, which must be new or empty, a copy of the dataset in `folder` in which the frames of `split`
/// have only the kept labels. Scans are linked. The copy appears whole or not at all.
void write_with_fewer_labels(const std::filesystem::path& folder, const Dataset& split,
                             std::span<const KeptLabels> kept, const std::filesystem::path& out);

}  // namespace lode
