#pragma once

// Boxes on their way out of a detector. A list is a float32 tensor [frames, boxes, ScoredBox::kFields] of
// fixed length, in which a box is dropped by its score, so that no step waits for the device to count them.

#include <lode/data/box.h>
#include <lode/detection/detector.h>
#include <lode/engine/tensor.h>

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lode {

struct ScoredBox {
  static constexpr int kFields = 12;
  static constexpr float kDropped = -1;

  Box box;
  float label;
  float score;
  float objectness;
  Velocity velocity;

  LODE_HOST_DEVICE static ScoredBox padding() { return {{}, 0, kDropped, 0}; }
};
static_assert(sizeof(ScoredBox) == ScoredBox::kFields * sizeof(float));

inline ScoredBox* as_scored_boxes(const Tensor& list) {
  return reinterpret_cast<ScoredBox*>(list.data<float>());
}

/// The list as kernels can read it: contiguous, and of the right type and shape.
Tensor checked_list(std::string_view operation, const Tensor& list);

/// Each frame's boxes by falling score.
Tensor sort_by_score(const Tensor& list);

/// Greedy non-maximum suppression of a sorted list, blind to classes: a box goes if its overlap, seen from
/// above, with a better one that stays exceeds `overlap`. Each box that stays then becomes the score-weighted
/// mean of the boxes of its class that overlap it by more than `vote_overlap`, itself among them; 1 turns
/// that off. The result has those that stay and then padding, `max_kept` in all unless that is 0 or more than
/// were given.
Tensor suppress(const Tensor& list, float overlap, float vote_overlap = 1, std::int64_t max_kept = 0);

/// Turns into padding the boxes that score under `min_score`, are not finite, or lie in a frame that is not
/// among `voxel_frames` (int32).
Tensor drop_unfit(const Tensor& list, const Tensor& voxel_frames, float min_score);

/// Drops the boxes whose centres lie outside DecodeOptions::center_range.
Tensor drop_outside(const Tensor& list, const std::vector<float>& range);

/// From a list in any order to the boxes that the options ask for, by falling score and then padding.
Tensor select_boxes(const Tensor& list, const Tensor& voxel_frames, const DecodeOptions& options);

/// Copies to the host those that were not dropped.
PerFrame<Prediction> to_predictions(const Tensor& list);

}  // namespace lode
