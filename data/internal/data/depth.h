#pragma once

// Between a scan and the depths that its camera sees.

#include <lode/data/sample.h>
#include <lode/engine/random.h>

#include <cstdint>
#include <vector>

#include "data/image.h"

namespace lode {

/// From a scene that `transform` has changed to (u * depth, v * depth, depth) in the camera's image.
Affine image_map(const Calibration& calibration, const GlobalTransform& transform = {});

/// The depth of the nearest point in each pixel. Points behind the camera are left out.
DepthMap project_scan(const PointCloud& scan, const Calibration& calibration);

/// Fills the gaps between a projected scan's points. It adds no depth above or beside them, and none that
/// floats between two surfaces. The image has the size of the map, or is empty.
DepthMap complete_depth(const DepthMap& sparse, double focal_length, const Image& image);

/// How well completion predicts points that it was not shown.
class CompletionScore {
 public:
  /// Hides a tenth of a projected scan's points, and completes the rest.
  void add(const DepthMap& sparse, double focal_length, const Image& image, RandomKey key);

  std::int64_t hidden() const { return hidden_; }
  /// The share of the hidden points that got a depth. The errors, in metres, are of those.
  double coverage() const;
  double median_error() const;
  double mean_error() const;
  double rms_error() const;

 private:
  std::int64_t hidden_ = 0;
  std::vector<float> errors_;
};

/// The depths as colours, from red nearby to blue afar, over the image if there is one.
Image depth_picture(const DepthMap& depth, const Image& image);

}  // namespace lode
