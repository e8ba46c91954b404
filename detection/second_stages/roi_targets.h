#pragma once

// Which RoIs a second stage trains on, and what it should predict for them. All of it runs on the device, on
// lists of fixed length.

#include <lode/data/box.h>
#include <lode/detection/detector.h>
#include <lode/engine/random.h>
#include <lode/engine/tensor.h>

#include <cstdint>
#include <vector>

namespace lode {

/// The labelled boxes as a list (see candidates.h) in which a box's score is its weight.
Tensor list_boxes(const std::vector<std::vector<TargetBox>>& boxes, Device device);

/// Thresholds on an RoI's IoU, for one class in one round.
struct OverlapRule {
  /// From here on it is sampled as foreground, and above it its box is regressed.
  float foreground = 0.55F;
  /// The wanted confidence rises linearly from 0 to 1 between these.
  float score_low = 0.25F;
  float score_high = 0.75F;
};

/// Matches each RoI to the box of its class that it overlaps most. `rules` has one for each class.
RoiTargets roi_targets(const Tensor& rois, const Tensor& boxes, const std::vector<OverlapRule>& rules);

struct RoiJitter {
  /// Of each labelled box.
  int copies = 0;
  /// The standard deviations of the shift along each of the box's axes, as a share of its size there, of the
  /// logarithm of each size, and of the yaw. Each copy multiplies all three by one draw from [0, 2).
  float shift = 0.06F;
  float scale = 0.06F;
  float turn = 0.06F;
};

/// Noisy copies of a list of labelled boxes, with the score 0. They let a second stage learn before the first
/// finds anything, and keep it in practice once the first has learnt the training frames by heart.
Tensor jitter_boxes(const Tensor& boxes, const RoiJitter& jitter, RandomKey key);

struct RoiSampling {
  /// For each frame.
  std::int64_t count = 128;
  /// At most this share is foreground, drawn without replacement.
  double foreground_share = 0.5;
  /// At most this share of the rest is hard background, with an IoU of at least `hard_overlap`.
  double hard_share = 0.8;
  float hard_overlap = 0.1F;
};

struct SampledRois {
  /// [frames, count, fields]: foreground, hard and then easy background. All are dropped if the frame had
  /// none.
  Tensor rois;
  /// [frames * count], int32: their rows in the given list, or -1.
  Tensor origins;
};

/// `overlaps` is [rows, 1], as roi_targets gives it. Background is drawn with replacement, and a kind that a
/// frame lacks is made up for by the others.
SampledRois sample_rois(const Tensor& rois, const Tensor& overlaps, const std::vector<OverlapRule>& rules,
                        const RoiSampling& sampling, RandomKey key);

}  // namespace lode
