#pragma once

#include <lode/data/calibration.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "view/shown_frame.h"

namespace lode {

/// A folder with a file of boxes for some frames, in any form that Lode reads.
class BoxFolder {
 public:
  /// Labels are given boxes, or mined ones where they have a score. Results are found boxes.
  BoxFolder(std::filesystem::path folder, BoxRole role);

  /// Adds the boxes of the file that has the frame's name, and returns whether there is one. KITTI's form
  /// needs the calibration.
  bool add_to(ShownFrame& frame, const std::optional<Calibration>& calibration) const;

 private:
  std::filesystem::path folder_;
  BoxRole role_;
  std::vector<std::filesystem::path> files_;
};

}  // namespace lode
