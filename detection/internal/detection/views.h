#pragma once

// Test-time views: a scan is detected mirrored and turned, and the boxes on which the views agree are fused.

#include <lode/data/sample.h>
#include <lode/detection/detector.h>

#include <span>
#include <vector>

namespace lode {

struct ViewSettings {
  /// Whether each turn is also seen mirrored.
  bool flip = true;
  std::vector<float> rotations = {0, -0.39269908F, 0.39269908F};
  /// For each class, the IoU from above at which two boxes are the same object. The last serves any further
  /// classes.
  std::vector<float> overlaps = {0.7F, 0.5F};

  std::vector<GlobalTransform> transforms() const;
};

ViewSettings read_view_settings(const Section& section);

/// What one view found, moved back to the scene as it was recorded.
struct ViewedBoxes {
  GlobalTransform view;
  std::vector<Prediction> found;
};

struct FusedBox : Prediction {
  /// The share of the views that found it, of those that have its centre in range.
  float agreement = 0;
};

/// Weighted box fusion (Solovyev, Wang and Gabruseva, 2021) for turned boxes. In order of score, each box
/// joins the fused box of its class that it overlaps most and that has none from its view yet, or starts one.
/// That becomes the score-weighted mean, with the mean score times its agreement. The result is sorted by
/// score, and a box that overlaps a better one by more than `nms_overlap` is left out.
std::vector<FusedBox> fuse_views(std::span<const ViewedBoxes> views, std::span<const float> overlaps,
                                 const DetectorInput& input, float nms_overlap);

}  // namespace lode
