#include "data/unlabelled.h"

#include <algorithm>

#include "data/folders.h"
#include "data/joined_dataset.h"
#include "datasets/kitti_dataset.h"
#include "datasets/kitti_scan.h"
#include "engine/check.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// sequences/NN/ holds velodyne/, one calib.txt for all its scans, and perhaps image_2/.
class OdometryDataset final : public Dataset {
 public:
  /// `folder` is a sequence, sequences/ or the folder above that. Empty if it is none of these.
  static std::vector<fs::path> sequences_in(const fs::path& folder) {
    if (is_folder(folder / "velodyne") && !is_folder(folder / "calib")) return {folder};
    const fs::path parent = is_folder(folder / "sequences") ? folder / "sequences" : folder;
    std::vector<fs::path> found;
    std::error_code ignored;
    for (const fs::path& entry : fs::directory_iterator(parent, ignored)) {
      if (is_folder(entry / "velodyne") && !is_folder(entry / "calib")) found.push_back(entry);
    }
    std::ranges::sort(found);
    return found;
  }

  OdometryDataset(const std::vector<fs::path>& sequences, DatasetOptions options)
      : options_(std::move(options)) {
    for (const fs::path& sequence : sequences) {
      require(is_present(sequence / "calib.txt"),
              "{}: the file is missing. It is in KITTI's download 'odometry calibration files'",
              (sequence / "calib.txt").string());
      std::ranges::copy(find_scans(sequence / "velodyne"), std::back_inserter(scans_));
    }
  }

  std::int64_t size() const override { return std::ssize(scans_); }
  std::string name(std::int64_t frame) const override {
    return sequence_of(frame).filename() / scans_[frame].stem();
  }
  PointCloud points(std::int64_t frame) const override {
    return read_kitti_scan(scans_.at(frame), sequence_of(frame), options_,
                           [&] { return *calibration(frame); });
  }
  LabelStatus label_status(std::int64_t /*frame*/) const override { return LabelStatus::none; }
  std::vector<LabelledObject> objects(std::int64_t /*frame*/) const override { return {}; }
  std::optional<Calibration> calibration(std::int64_t frame) const override {
    const fs::path sequence = sequence_of(frame);
    return read_odometry_calibration(sequence / "calib.txt",
                                     CameraFiles::in(sequence, scans_[frame].stem()).image);
  }
  bool lacks_image(std::int64_t frame) const override {
    return scan_lacks_image(scans_.at(frame), sequence_of(frame), options_);
  }

 private:
  fs::path sequence_of(std::int64_t frame) const { return scans_.at(frame).parent_path().parent_path(); }

  DatasetOptions options_;
  std::vector<fs::path> scans_;
};

/// A folder of scans may be the dataset's own, with its val frames.
void require_other_scans(const Dataset& labelled, const Dataset& added) {
  const StoredDataset* const own = labelled.stored();
  const StoredDataset* const others = added.stored();
  if (own == nullptr || others == nullptr) return;
  const std::set<fs::path> taken = own->scan_files();
  for (const fs::path& scan : others->scan_files()) {
    require(!taken.contains(scan),
            "{}: it is a scan of the dataset itself, whose unlabelled scans take part without --unlabelled",
            scan.string());
  }
}

}  // namespace

std::unique_ptr<Dataset> with_unlabelled_frames(std::unique_ptr<Dataset> labelled, const fs::path& folder,
                                                std::int64_t stride, DatasetOptions options) {
  // Those are frames of the other folder.
  options.val_frames.clear();
  const bool is_kitti = options.kind.empty() || options.kind == "kitti";
  const std::vector<fs::path> sequences =
      is_kitti ? OdometryDataset::sequences_in(folder) : std::vector<fs::path>();
  require(!sequences.empty() || (is_kitti ? KittiDataset::recognises(folder) : is_dataset(folder)),
          "{}: it has no unlabelled scans that Lode can find. It must be of the same kind as --data. For "
          "KITTI it "
          "needs sequences/NN/velodyne and calib.txt, as the odometry data, or velodyne and calib, as the "
          "testing folder",
          folder.string());
  // A whole dataset holds its val frames too.
  const auto split = [&] {
    const bool is_whole = is_kitti
                              ? is_folder(folder / (is_folder(folder / "velodyne") ? "label_2" : "training"))
                              : std::ranges::count(dataset_splits(folder, options), "train") > 0;
    return is_whole ? "train" : "all";
  };
  std::unique_ptr<Dataset> added = sequences.empty() ? open_dataset(folder, split(), options)
                                                     : std::make_unique<OdometryDataset>(sequences, options);
  require_other_scans(*labelled, *added);
  return joined(std::move(labelled), {.frames = std::move(added),
                                      .prefix = std::string(kUnlabelledFramePrefix),
                                      .stride = stride,
                                      .keeps_labels = false});
}

}  // namespace lode
