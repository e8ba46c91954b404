#pragma once

#include <lode/data/calibration.h>

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "data/box_files.h"
#include "data/kitti_tracks.h"

namespace lode {

/// A folder with boxes for some frames, in any form that Lode reads: a file for each frame, perhaps in a
/// subfolder for each drive, an export of CVAT, or one of KITTI's tracking files for each sequence.
class BoxFolder {
 public:
  BoxFolder(const std::filesystem::path& folder, BoxRole role);

  /// Those with a file of their own, in order.
  std::vector<std::string> frames() const;
  /// By name. The files of one name in several subfolders, as one for each class, are joined.
  const std::map<std::string, std::vector<KittiTrackedObject>>& sequences() const { return sequences_; }

  /// None if the folder has no file for the frame. KITTI's forms need the calibration.
  std::optional<std::vector<StoredBox>> read(const std::string& frame,
                                             const std::optional<Calibration>& calibration) const;

 private:
  void add(const std::filesystem::path& file, const std::string& frame);
  BoxFile read_lidar_form(const std::filesystem::path& file) const;

  std::filesystem::path folder_;
  BoxRole role_;
  std::map<std::string, std::filesystem::path> files_;
  std::map<std::string, std::vector<StoredBox>> exported_;
  std::map<std::string, std::vector<KittiTrackedObject>> sequences_;
};

}  // namespace lode
