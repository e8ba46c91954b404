#pragma once

#include <lode/engine/log.h>

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "detection/intensity.h"
#include "detection/settings.h"
#include "detection/training_frame.h"

namespace lode {

/// What a model file records of the scans that it learnt from, less what the user has settled otherwise.
struct ExpectedScans {
  TrainingFrame frame;
  std::optional<IntensityRange> intensities;
  /// If not, unlike intensities only get a warning.
  bool scales_intensities = true;
};

/// The step around a detector in inference: it makes any scan one that the model knows, and brings the boxes
/// back to the scan's own frame.
class ScanPlacer {
 public:
  /// Gets a whole scene or, for a detector without a camera, perhaps a part of it.
  using Detect = std::function<std::vector<Detection>(const Sample& scene)>;

  void expect(const ExpectedScans& expected) { expected_ = expected; }

  /// It tells `warn` of each kind of change once.
  std::vector<Detection> detect(Sample scene, const DataSettings& data, bool needs_camera,
                                const Detect& detect, const WarningScope::Handler& warn);

 private:
  ExpectedScans expected_;
  /// The messages so far, without their numbers.
  std::set<std::string> told_;
};

}  // namespace lode
